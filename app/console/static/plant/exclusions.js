// Keeping a measurement, or single readings of it, from the optimiser, and taking them back.

import { post, session } from "../api.js";
import { h } from "../dom.js";
import { dateTime, withUnit } from "../format.js";
import { FormError, checkboxes, confirmWithReason, ticked } from "../forms.js";
import { connection } from "../live.js";
import { announce, button } from "../widgets.js";
import { byName } from "./model.js";

function toggle(feed, { id, time, excluded }) {
  const verb = excluded ? "Restore" : "Exclude";
  const effect = excluded
    ? "The optimiser will learn from all of it again."
    : "The optimiser will not learn from it. It stays in the history, and can be restored.";
  confirmWithReason({
    title: `${verb} measurement ${id}?`,
    content: h("p", `It was taken at ${dateTime(time)}. ${effect}`),
    confirm: `${verb} it`,
    required: true,
    async act(reason) {
      await post(feed.path("measurements", id, verb.toLowerCase()), { reason });
      announce(`Measurement ${id} is ${verb.toLowerCase()}d.`);
      feed.refresh();
    },
  });
}

/** The outputs, by name, that have a reading in use. */
const inUse = ({ model }, item) =>
  byName(model.outputs)
    .filter((elements) => elements.some((element) => element.reading(item) !== null))
    .map(([{ name }]) => name);

function toggleReadings(feed, item, verb, names) {
  const isBack = verb === "Restore";
  const effect = isBack
    ? "The optimiser will learn from the ticked readings again."
    : "The optimiser will learn from the other readings only. The ticked ones stay in the history, and can be restored.";
  const choice = (name) => {
    const scalar = feed.model.outputs.find((output) => output.label === name);
    return [name, scalar ? `${name} ${withUnit(scalar.show(scalar.of(item.outputs)), scalar.unit)}` : name];
  };
  confirmWithReason({
    title: `${verb} readings of measurement ${item.id}?`,
    content: [
      h("p", `It was taken at ${dateTime(item.time)}. ${effect}`),
      checkboxes("Readings", "outputs", names.map(choice), names.length === 1),
    ],
    confirm: `${verb} them`,
    required: true,
    async act(reason, form) {
      const outputs = ticked(form, "outputs");
      if (!outputs.length) throw new FormError("Tick at least one reading.");
      await post(feed.path("measurements", item.id, isBack ? "restore" : "exclude"), { reason, outputs });
      announce(`${isBack ? "Restored" : "Withdrew"} ${outputs.join(", ")} of measurement ${item.id}.`);
      feed.refresh();
    },
  });
}

/** What an operator or an engineer may do about a measurement. */
export function exclusionButtons(feed, item) {
  const offer = (verb, what, key, onclick) =>
    button(`${verb}…`, onclick, {
      class: "small",
      key: `${key} ${item.id}`,
      "aria-label": `${verb} ${what} ${item.id}`,
      disabled: connection.lost,
    });
  const ofReadings = (verb, names) =>
    !item.excluded &&
    names.length > 0 &&
    offer(verb, "readings of measurement", verb, () => toggleReadings(feed, item, verb, names));
  const isOwn = !item.excluded && item.sent_by === session.caller.name;
  return [
    (session.can("engineer") || isOwn) &&
      !item.superseded &&
      offer(item.excluded ? "Restore" : "Exclude", "measurement", "toggle", () => toggle(feed, item)),
    ofReadings("Withdraw", inUse(feed, item)),
    ofReadings("Restore", Object.keys(item.withdrawn)),
  ]
    .filter(Boolean)
    .map((offered) => [offered, " "]);
}
