// How well the optimiser understands the plant.

import { get } from "../api.js";
import { ALARM, ChartGrid, GREY, LIMIT_LINE, axis, hoverText, level } from "../charts/chart.js";
import { h, render } from "../dom.js";
import { MISSING, clock, counted, figure, signed, titled, withUnit } from "../format.js";
import { sparingly } from "../live.js";
import { banner, facts, hint, mark, panel, table } from "../widgets.js";
import { gainText } from "./attention.js";
import { responsesPanel } from "./dynamics.js";
import { parametersPanel } from "./parameters.js";

const SURPRISING = 3;
/** A wild reading's bar runs off the chart, rather than flatten the others. */
const LARGEST_SHOWN = 6;

const medianSize = (values) => values.map(Math.abs).sort((a, b) => a - b)[values.length >> 1];

function benefit({ model_benefit: share }) {
  if (share === null) return MISSING;
  if (share < -0.25) return mark("warning", `Misleads: ${figure(1 - share, 2)} times the error`);
  return share < 0.1 ? "No real help" : `Removes ${Math.min(99, Math.round(100 * share))}% of the error`;
}

function surprises({ recent_errors: errors }) {
  const count = errors.filter(({ z }) => Math.abs(z) > SURPRISING).length;
  const text = `${count} of ${errors.length}`;
  return !errors.length ? MISSING : count > 1 ? mark("warning", text) : text;
}

const COLUMNS = [
  { title: "Quantity", cell: (row) => row.name },
  { title: "Noise of a reading", number: true, cell: (row) => figure(row.noise, 2) },
  {
    title: "Typical recent error",
    number: true,
    cell: (row) => figure(medianSize(row.recent_errors.map(({ error }) => error)), 2),
  },
  { title: "Unit", class: "unit", cell: (row) => row.unit },
  { title: `Errors past ${SURPRISING} sd`, number: true, cell: surprises },
  { title: "The model", cell: benefit },
];

function errorChart({ name, unit, note, recent_errors: errors }) {
  const reach = 1.15 * Math.min(LARGEST_SHOWN, Math.max(SURPRISING, ...errors.map(({ z }) => Math.abs(z))));
  const bars = {
    type: "bar",
    x: errors.map((item) => String(item.measurement_id)),
    y: errors.map(({ z }) => z),
    width: Math.min(0.7, errors.length / 12),
    hovertext: errors.map((item) =>
      hoverText(
        `Measurement ${item.measurement_id}`,
        `${withUnit(signed(figure(item.error, 2)), unit)}, or ${figure(item.z, 2)} sd`,
      ),
    ),
    hoverinfo: "text",
    marker: { color: errors.map(({ z }) => (Math.abs(z) > SURPRISING ? ALARM : GREY)) },
  };
  const layout = {
    xaxis: axis({ type: "category", title: "measurement", showgrid: false, nticks: 10, tickangle: 0 }),
    yaxis: axis({ range: [-reach, reach], zeroline: true, zerolinecolor: GREY, nticks: 7 }),
    shapes: [-SURPRISING, SURPRISING].map((y) => level(y, { ...LIMIT_LINE, width: 1 })),
  };
  return { title: titled(name, "sd"), note, summary: `Recent errors in predicting ${name}.`, traces: [bars], layout };
}

export function diagnosticsTab(feed, signal) {
  const [summary, grid] = [h("div.flow", hint("Working them out…")), new ChartGrid(signal)];
  const explanation = hint(
    "Measured minus predicted, in standard deviations. Bars that stay between the dashed lines mean that the stated uncertainty is honest. A run on one side means that the plant is changing.",
  );
  const errors = panel("Recent prediction errors", [explanation, grid.element]);
  errors.hidden = true;
  const parameters = parametersPanel(feed, signal);
  const responses = responsesPanel(feed, signal);

  function draw(report) {
    const { objective, limits } = feed.model;
    const rows = [
      report.objective && { ...report.objective, name: objective.name, unit: objective.unit },
      ...limits.map(
        ({ name, unit }) =>
          Object.hasOwn(report.constraints, name) && { ...report.constraints[name], name, unit, note: "margin" },
      ),
    ].filter(Boolean);
    const charts = rows.filter((row) => row.recent_errors.length).map(errorChart);
    errors.hidden = !charts.length;
    grid.show(charts);
    parameters.show(report.parameters);
    if (!rows.length)
      return render(summary, hint("There is nothing to judge until each output that matters has a reading."));
    render(
      summary,
      facts([
        ["Learning from", counted(report.measurements_used, "measurement")],
        ["Gain since the start", gainText({ gain: report.gain_since_start }, objective.unit)],
        ["Worked out at", clock(Date.now())],
      ]),
      table("Diagnostics", COLUMNS, rows),
      hint(
        feed.plant.definition.model
          ? "The model is judged against learning from the data alone."
          : "The plant has no model, so everything is learned from the data.",
      ),
    );
  }

  const load = sparingly(async () => {
    const report = await get(feed.path("diagnostics"), {}, 120).catch((error) => ({ error }));
    if (report.error) render(summary, banner("warning", "No diagnostics.", report.error.message));
    else if (!signal.aborted) draw(report);
    return !report.error?.isOutage;
  }, signal);

  function update() {
    if (feed.plant.archived_at) render(summary, hint("An archived plant has no diagnostics."));
    else load(feed.plant.revision);
    responses.update();
  }

  const panels = [panel("Diagnostics", summary), responses.element, parameters.element, errors];
  return { element: h("div.stack.live", panels), update };
}
