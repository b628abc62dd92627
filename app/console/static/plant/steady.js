// How far the wait for the next steady state has come.

import { h } from "../dom.js";
import { clock, dateTime, duration, sentenceCase } from "../format.js";
import { hint, mark, table } from "../widgets.js";
import { FAULTY_SIGNALS } from "./attention.js";

/** For a state that was stored without `current_until`. */
const USUAL_PATIENCE_MS = 20 * 60_000;

/** In seconds, once the samples are too old to speak for the plant. Until then, 0. */
function ageIfOld(status) {
  const time = Date.parse(status.time);
  const currentUntil = status.current_until ? Date.parse(status.current_until) : time + USUAL_PATIENCE_MS;
  return Date.now() > currentUntil ? (Date.now() - time) / 1000 : 0;
}

const withoutCountdown = ({ state, message }) => (state === "settling" ? message.split(";")[0] : message);

function stateCell([, { state }]) {
  return FAULTY_SIGNALS.includes(state) ? mark("warning", sentenceCase(state)) : sentenceCase(state);
}

export function steadyView(status) {
  if (!status?.time)
    return hint(
      "No raw samples have arrived. Once a historian or the bridge sends some, this shows what the next measurement is waiting for.",
    );
  const age = ageIfOld(status);
  const columns = [
    { title: "Variable", cell: ([name]) => name },
    { title: "State", class: "tight", cell: stateCell },
    { title: "Detail", cell: ([, item]) => (age ? withoutCountdown(item) : item.message) },
  ];
  const variables = table("Steadiness", columns, Object.entries(status.variables));
  if (age)
    return [
      h("p.reason", mark("warning", `The data is old: the newest sample is from ${duration(age)} ago.`)),
      hint(`Nothing is measured until new samples arrive. This is how things stood at ${dateTime(status.time)}.`),
      variables,
    ];
  const percent = `${Math.round(100 * status.progress)}%`;
  return [
    h("p.reason", `${status.waiting_for}.`),
    h(
      "div.progress",
      h("progress", { value: status.progress, max: 1, "aria-label": "Wait for the next measurement" }),
      percent,
    ),
    variables,
    hint(`As of the sample at ${clock(status.time)}.`),
  ];
}
