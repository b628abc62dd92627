// The uncertain parameters: each estimate now, and over time.

import { BAND, ChartGrid, INK, LIMIT_LINE, around, axis, hoverText, level } from "../charts/chart.js";
import { TICK_FORMATS } from "../charts/timeline.js";
import { h, render } from "../dom.js";
import { dateTime, estimate, localTime, titled } from "../format.js";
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
  const x = history.map(({ time }) => localTime(time));
  const [low, high] = [-2, 2].map((side) => history.map(({ mean, sd }) => mean + side * sd));
  const edge = { type: "scatter", mode: "lines", x, line: { width: 0 }, hoverinfo: "skip" };
  const line = {
    type: "scatter",
    mode: history.length > 30 ? "lines" : "lines+markers",
    x,
    y: history.map(({ mean }) => mean),
    line: { color: INK, width: 1.5 },
    marker: { size: 4 },
    hovertext: history.map((item) => hoverText(dateTime(item.time), estimate(item))),
    hoverinfo: "text",
  };
  // The first, wide bands would flatten what is known now.
  const recent = Math.floor(history.length / 4);
  const range = around([...line.y, ...low.slice(recent), ...high.slice(recent), stated.mean]);
  return {
    title: titled(label, unit),
    summary: `The estimate of ${label} over time.`,
    traces: [{ ...edge, y: low }, { ...edge, y: high, fill: "tonexty", fillcolor: BAND }, line],
    layout: {
      xaxis: axis({ type: "date", nticks: 5, tickangle: 0, tickformatstops: TICK_FORMATS }),
      yaxis: axis({ range }),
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
