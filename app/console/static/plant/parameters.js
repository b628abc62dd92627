// The uncertain parameters: each estimate now, and over time.

import { bandTraces, timeAxis } from "../charts/band.js";
import { ChartGrid, LIMIT_LINE, around, axis, level } from "../charts/chart.js";
import { h, render } from "../dom.js";
import { estimate, titled } from "../format.js";
import { legend, mark, panel, stacked, table } from "../widgets.js";

const remark = (row) => (row.confounded_with.length ? mark("warning", row.note) : (row.note ?? ""));

const COLUMNS = [
  { title: "Parameter", cell: (row) => stacked(row.label, row.description) },
  { title: "Stated", number: true, cell: (row) => estimate(row.stated) },
  { title: "Fitted", number: true, cell: (row) => h("strong", estimate(row)) },
  { title: "Unit", class: "unit", cell: (row) => row.unit },
  { title: "Remark", class: "prose", cell: remark },
];

function trend({ label, unit, stated, history }) {
  const traces = bandTraces(history, estimate);
  // The first, wide bands would flatten what is known now.
  const [low, high] = traces.map(({ y }) => y.slice(Math.floor(history.length / 4)));
  return {
    title: titled(label, unit),
    summary: `The estimate of ${label} over time.`,
    traces,
    layout: {
      xaxis: timeAxis(),
      yaxis: axis({ range: around([...traces[2].y, ...low, ...high, stated.mean]) }),
      shapes: [level(stated.mean, { ...LIMIT_LINE, width: 1 })],
    },
  };
}

export function parametersPanel(feed, signal) {
  const [list, grid] = [h("div.flow"), new ChartGrid(signal)];
  const key = legend([
    ["line", "estimate"],
    ["band", "± 2 sd"],
    ["limit", "stated"],
  ]);
  const element = panel("Fitted parameters", [list, grid.element], key);
  element.hidden = true;

  function show(parameters) {
    const rows = Object.entries(parameters).map(([label, item]) => {
      const { unit, description } = feed.plant.definition.parameters?.[label.replace(/\[\d+\]$/, "")] ?? {};
      return { ...item, label, unit, description };
    });
    element.hidden = !rows.length;
    render(list, table("Parameters", COLUMNS, rows));
    grid.show(rows.filter((row) => row.history.length).map(trend));
  }

  return { element, show };
}
