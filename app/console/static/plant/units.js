// The units that start and stop: how each stands, when it may next switch, and an operator's mark on it.

import { send, session } from "../api.js";
import { h } from "../dom.js";
import { MISSING, clock, sentenceCase } from "../format.js";
import { confirmWithReason } from "../forms.js";
import { connection } from "../live.js";
import { announce, button, labelled, mark, select, table } from "../widgets.js";
import { limitOf } from "./operator-limits.js";

const MARKS = { free: "Free to start and stop", unavailable: "Unavailable", run: "Must run" };

/** The two levels of a switch, or 0 and a unit's least load. */
const levelsOf = (input) => (input.mayStop ? [0, input.lower || input.upper] : [input.lower, input.upper]);

function markOf(feed, input) {
  const [{ lower, upper }, [off, on]] = [limitOf(feed, input), levelsOf(input)];
  return upper < on ? "unavailable" : lower > off ? "run" : "free";
}

function changeMark(feed, input) {
  const [before, [off, on]] = [markOf(feed, input), levelsOf(input)];
  const choice = select(Object.entries(MARKS), before);
  confirmWithReason({
    title: `Mark ${input.label}`,
    content: [
      h("p", "An unavailable unit is stopped, and one that must run is started, whatever their run times."),
      labelled("Mark", choice),
    ],
    confirm: "Set the mark",
    async act(reason) {
      if (choice.value === before) return;
      const json = Object.fromEntries(feed.model.inputs.map((each) => [each.label, limitOf(feed, each)]));
      const { upper } = json[input.label];
      const cap = upper >= on ? { upper } : {};
      json[input.label] = { free: cap, unavailable: { upper: off }, run: { ...cap, lower: on } }[choice.value];
      await send("PUT", feed.path("operator-limits"), { json, query: { reason } });
      announce(`${input.label} is marked: ${MARKS[choice.value].toLowerCase()}.`);
      feed.refresh();
    },
  });
}

function maySwitch(feed, input, unit) {
  if (unit.kept_by === "alarm") return mark("warning", "Once its alarm is overridden");
  if (markOf(feed, input) !== "free") return MARKS[markOf(feed, input)];
  if (unit.kept_by) return "Held";
  if (["starting", "stopping"].includes(unit.state)) return MISSING;
  return unit.may_switch_at ? `From ${clock(unit.may_switch_at)}` : "Now";
}

/** Null if the plant has none. */
export function unitsView(feed) {
  const units = feed.setpoint?.units ?? {};
  const inputs = feed.model.inputs.filter(({ label }) => Object.hasOwn(units, label));
  if (!inputs.length) return null;
  const markButton = (input) =>
    button("Mark…", () => changeMark(feed, input), {
      class: "small",
      key: `mark ${input.label}`,
      "aria-label": `Mark ${input.label}`,
      disabled: connection.lost,
    });
  const columns = [
    { title: "Unit", cell: ({ label }) => label },
    { title: "State", class: "tight", cell: ({ label }) => sentenceCase(units[label].state) },
    { title: "Since", cell: ({ label }) => clock(units[label].since) },
    { title: "May switch", cell: (input) => maySwitch(feed, input, units[input.label]) },
    session.can("operator") && !feed.plant.archived_at && { title: "Action", class: "tight", cell: markButton },
  ];
  return table("Units", columns, inputs);
}
