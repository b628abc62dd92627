// For a plant that learns from transients: where each output is heading, and how it answers a step.

import { get } from "../api.js";
import { bandTraces, timeAxis } from "../charts/band.js";
import { BAND, ChartGrid, GREY, INK, MEASURED, axis, hoverText, level } from "../charts/chart.js";
import { h, render } from "../dom.js";
import { dateTime, duration, estimate, figure, localTime, signed, titled, withUnit } from "../format.js";
import { sparingly } from "../live.js";
import { banner, hint, labelled, legend, panel, select } from "../widgets.js";

const READINGS_SHOWN = 48;
const AT_REST = { color: GREY, width: 1, dash: "2px,3px" };
const TIME_UNITS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

export const isOnTheMove = (plant) => plant.definition.steady_state?.learn_from === "transients";

/** The outputs that the reply knows, each with its `dynamics`. */
const known = (model, reply) =>
  model.outputs
    .filter(({ label }) => Object.hasOwn(reply.outputs, label))
    .map((output) => ({ output, dynamics: reply.outputs[output.label] }));

function headingChart(feed, { output, dynamics }) {
  const { label, unit } = output;
  const inWords = (point) => withUnit(estimate(point), unit);
  const read = feed.measurements
    .filter((item) => !item.excluded && output.reading(item) !== null && !output.doubt(item)?.isUntrue)
    .slice(-READINGS_SHOWN);
  const readings = {
    type: "scatter",
    mode: "markers",
    x: read.map(({ time }) => localTime(time)),
    y: read.map((item) => output.reading(item)),
    marker: { ...MEASURED, size: 4 },
    hovertext: read.map((item) => hoverText(dateTime(item.time), withUnit(figure(output.reading(item)), unit))),
    hoverinfo: "text",
  };
  const [lower, upper, line] = bandTraces(dynamics.heading, inWords);
  const limits = feed.model.limits.filter((limit) => limit.subject === label && !limit.window);
  return {
    title: titled(label, unit),
    warning: output.doubt(feed.latest)?.text,
    note: `heading for ${estimate(dynamics.at_rest)}`,
    summary: `The latest readings of ${label}. It is heading for ${inWords(dynamics.at_rest)}.`,
    traces: [lower, upper, { ...line, mode: "lines" }, readings],
    layout: { xaxis: timeAxis(), yaxis: axis({}), shapes: limits.map((limit) => level(limit.bound)) },
  };
}

function responseChart(output, cause, { step, way, at_rest: atRest }) {
  const [timeUnit, size] = TIME_UNITS.find(([, seconds]) => way.at(-1).seconds >= 3 * seconds) ?? TIME_UNITS.at(-1);
  const points = [{ seconds: 0, mean: 0, sd: 0 }, ...way];
  const x = points.map(({ seconds }) => seconds / size);
  const at = (deviations) => points.map(({ mean, sd }) => mean + deviations * sd);
  const edge = { type: "scatter", mode: "lines", x, line: { width: 0 }, hoverinfo: "skip" };
  const inWords = (point) => withUnit(signed(estimate(point)), output.unit);
  const hovertext = points.map((point) => hoverText(`After ${duration(point.seconds)}`, inWords(point)));
  const stepped = `${cause.label} ${withUnit(signed(figure(step, 2)), cause.unit)}`;
  return {
    title: titled(output.label, output.unit),
    note: `after ${stepped}`,
    summary: `The change in ${output.label} after ${stepped}. At rest it is ${inWords(atRest)}.`,
    traces: [
      { ...edge, y: at(-2) },
      { ...edge, y: at(2), fill: "tonexty", fillcolor: BAND },
      { ...edge, y: at(0), line: { color: INK, width: 1.5 }, hovertext, hoverinfo: "text" },
    ],
    layout: {
      xaxis: axis({ title: timeUnit }),
      yaxis: axis({ zeroline: true, zerolinecolor: GREY }),
      shapes: [level(atRest.mean, AT_REST)],
    },
  };
}

function settlingNote({ settling_time: time }) {
  if (!time) return null;
  if (time.note) return banner("note", "Check the settling time.", time.note);
  return hint(`The readings show a settling time of about ${duration(time.shown)}.`);
}

/** Keeps `element` hidden until `draw(reply)` says that it has something to show. */
function following(feed, signal, query, element, draw) {
  element.hidden = true;
  const load = sparingly(async () => {
    const reply = await get(feed.path("dynamics"), query, 120).catch((error) => ({ error }));
    if (!signal.aborted) element.hidden = Boolean(reply.error) || !draw(reply);
    return !reply.error?.isOutage;
  }, signal);

  function update() {
    if (isOnTheMove(feed.plant) && !feed.plant.archived_at) load(`${feed.plant.revision} ${feed.setpoint?.id}`);
    else element.hidden = true;
  }

  return { element, update };
}

export function headingPanel(feed, signal) {
  const [grid, advice] = [new ChartGrid(signal), h("div")];
  const key = legend([
    ["now", "measured"],
    ["band", "if nothing else moves, ± 2 sd"],
    ["limit", "limit"],
  ]);
  const element = panel("Where the outputs are heading", [advice, grid.element], key);
  return following(feed, signal, { responses: false }, element, (reply) => {
    render(advice, reply.settling_time?.note && settlingNote(reply));
    const charts = known(feed.model, reply).map((item) => headingChart(feed, item));
    grid.show(charts);
    return charts.length;
  });
}

export function responsesPanel(feed, signal) {
  const [grid, about, choice] = [new ChartGrid(signal), h("div.flow"), h("span")];
  let latest, chosen;

  function draw(reply) {
    latest = reply;
    const outputs = known(feed.model, reply);
    const { output, dynamics } = outputs.find((item) => item.output.label === chosen) ?? outputs[0] ?? {};
    if (!output) return false;
    const causes = [...feed.model.inputs, ...feed.model.disturbances];
    const answered = causes.filter(({ label }) => Object.hasOwn(dynamics.responses, label));
    grid.show(answered.map((cause) => responseChart(output, cause, dynamics.responses[cause.label])));
    const key = hint("Learned from all moves so far, ± 2 sd. The dotted line is the change at rest.");
    render(about, settlingNote(reply), key);
    const options = outputs.map((item) => [item.output.label, item.output.label]);
    render(choice, labelled("Output", select(options, output.label, choose), "inline"));
    return true;
  }

  function choose(label) {
    chosen = label;
    draw(latest);
  }

  return following(feed, signal, {}, panel("Step responses", [about, grid.element], choice), draw);
}
