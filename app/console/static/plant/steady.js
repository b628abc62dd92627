// How far the wait for the next steady state has come.

import { h } from "../dom.js";
import { clock, sentenceCase } from "../format.js";
import { hint, mark, table } from "../widgets.js";
import { FAULTY_SIGNALS } from "./attention.js";

function stateCell([, { state }]) {
  return FAULTY_SIGNALS.includes(state) ? mark("warning", sentenceCase(state)) : sentenceCase(state);
}

export function steadyView(status) {
  if (!status?.time)
    return hint(
      "No raw samples have arrived. Once a historian or the bridge sends some, this shows what the next measurement is waiting for.",
    );
  const columns = [
    { title: "Variable", cell: ([name]) => name },
    { title: "State", class: "tight", cell: stateCell },
    { title: "Detail", cell: ([, item]) => item.message },
  ];
  const percent = `${Math.round(100 * status.progress)}%`;
  return [
    h("p.reason", `${status.waiting_for}.`),
    h(
      "div.progress",
      h("progress", { value: status.progress, max: 1, "aria-label": "Wait for the next measurement" }),
      percent,
    ),
    table("Steadiness", columns, Object.entries(status.variables)),
    hint(`As of the sample at ${clock(status.time)}.`),
  ];
}
