// Entering one measurement by hand, such as a lab result.

import { newIdempotencyKey, post } from "../api.js";
import { plain, withUnit } from "../format.js";
import { FormError, dialog, field, readTime } from "../forms.js";
import { announce, hint } from "../widgets.js";
import { readValues, suggest, valueFields } from "./value-fields.js";

/** A slipped decimal point makes a factor of ten. This leaves room for the plant's own change. */
const SUSPECT_FACTOR = 4;
const RECENT = 20;

/** The setpoint that the plant was sent after its last measurement, if any. */
function sentSince({ setpoints, latest }) {
  const sent = setpoints.findLast((item) => !item.proposal && (item.mode === "auto" || item.approved));
  const isWithdrawn = JSON.stringify(sent?.inputs) !== JSON.stringify(setpoints.at(-1)?.inputs);
  return sent && !isWithdrawn && !(new Date(sent.created_at) < new Date(latest?.received_at)) ? sent : null;
}

/** Why a value looks mistyped, if it does. */
function doubtOf(feed, variable, value) {
  const shown = (number) => withUnit(plain(number), variable.unit);
  const beyond = Math.max(variable.lower - value, value - variable.upper);
  if (value === null || variable.isStoppedAt(value)) return null;
  if (beyond > 0.05 * variable.span && beyond > 0)
    return `${variable.label} is ${shown(value)}, and its range is ${plain(variable.lower)} to ${shown(variable.upper)}.`;
  const earlier = feed.measurements
    .filter((item) => !item.excluded && !item.flagged)
    .map((item) => variable.reading(item))
    .filter((number) => number !== null)
    .slice(-RECENT);
  const sizes = earlier.map(Math.abs);
  const last = earlier.at(-1);
  const isFarFromLast = Math.abs(Math.log(Math.abs(value / last))) > Math.log(SUSPECT_FACTOR);
  const isNew = Math.abs(value) > 1.5 * Math.max(...sizes) || 1.5 * Math.abs(value) < Math.min(...sizes);
  if (!last || !isFarFromLast || !isNew) return null;
  return `${variable.label} is ${shown(value)}, and was last ${shown(Number(last.toPrecision(4)))}.`;
}

export function enterMeasurement(feed) {
  const { inputs, outputs, disturbances, all } = feed.model;
  const conditions = [...inputs, ...disturbances];
  const keys = new Map();
  const sent = sentSince(feed);
  let questioned = null;

  /** A lab result comes late, so it belongs with where the plant ran when the sample was drawn. */
  function conditionsAt(time) {
    const known = time
      ? feed.measurements.findLast((item) => !item.excluded && new Date(item.time) <= new Date(time))
      : feed.latest;
    const now = { inputs: (sent ?? known ?? feed.setpoint)?.inputs, disturbances: feed.plant.state.disturbances };
    return (variable) => variable.of((time ? known : now)?.[variable.section]);
  }

  async function store(form) {
    const time = readTime(form, "time");
    const body = { ...readValues(form, all), time };
    if (outputs.every((output) => output.of(body.outputs) === null))
      throw new FormError("Give a reading for at least one output.");
    const text = JSON.stringify(body);
    const doubts = all.map((item) => doubtOf(feed, item, item.of(body[item.section]))).filter(Boolean);
    if (doubts.length && text !== questioned) {
      questioned = text;
      throw new FormError(`Is this right? ${doubts.join(" ")} Correct it, or press the button again to store it.`);
    }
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
      `Filled in from ${sent || !feed.latest ? "the setpoint" : "the last measurement"}, or with a time from the last measurement before it. Correct them if the plant ran elsewhere.`,
    ),
  ];
  dialog({ title: "Enter a measurement", content, confirm: "Store the measurement", submit: store }).classList.add(
    "large",
  );
}
