// Entering one measurement by hand, such as a lab result.

import { newIdempotencyKey, post } from "../api.js";
import { FormError, dialog, field, inputNamed } from "../forms.js";
import { announce, hint } from "../widgets.js";
import { readValues, suggest, valueFields } from "./value-fields.js";

export function enterMeasurement(feed) {
  const { inputs, outputs, disturbances, all } = feed.model;
  const conditions = [...inputs, ...disturbances];
  const keys = new Map();

  /** A lab result comes late, so it belongs with where the plant ran when the sample was drawn. */
  function conditionsAt(time) {
    const known = time
      ? feed.measurements.findLast((item) => !item.excluded && new Date(item.time) <= new Date(time))
      : feed.latest;
    const now = { inputs: known?.inputs ?? feed.setpoint?.inputs, disturbances: feed.plant.state.disturbances };
    return (variable) => variable.of((time ? known : now)?.[variable.section]);
  }

  async function store(form) {
    const time = inputNamed(form, "time");
    if (time.validity.badInput)
      throw new FormError("", [{ field: "time", message: "Give both the date and the time, or neither." }]);
    const body = { ...readValues(form, all), time: time.value ? new Date(time.value).toISOString() : undefined };
    if (outputs.every((output) => output.of(body.outputs) === null))
      throw new FormError("Give a reading for at least one output.");
    const text = JSON.stringify(body);
    if (!keys.has(text)) keys.set(text, newIdempotencyKey());
    const { id } = await post(feed.path("measurements"), body, { headers: { "Idempotency-Key": keys.get(text) } });
    announce(`Stored measurement ${id}.`);
    feed.refresh();
  }

  const onchange = ({ target }) => suggest(target.form, conditions, conditionsAt(target.value));
  const content = [
    valueFields("Readings (leave out what was not measured)", outputs),
    field("Time of the sample (now, if left out)", "time", { type: "datetime-local", onchange }),
    valueFields("Where the plant ran", conditions, conditionsAt("")),
    hint(
      `Filled in from ${feed.latest ? "the last measurement before that time" : "the setpoint"}. Correct them if the plant has moved since.`,
    ),
  ];
  dialog({ title: "Enter a measurement", content, confirm: "Store the measurement", submit: store }).classList.add(
    "large",
  );
}
