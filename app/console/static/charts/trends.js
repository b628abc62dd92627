// The objective, each constraint and each input over time.

import { dateTime, estimate, figure, plain, sentenceCase, titled, withUnit } from "../format.js";
import { byName, target } from "../plant/model.js";
import { BAND, BROKEN, GREY, LIMIT_LINE, MEASURED, NEXT, SHADE, around, axis, hoverText, level } from "./chart.js";

const ASIDE = { symbol: "x-thin", size: 8, line: { color: GREY, width: 2 } };
const BOUND_LINE = { ...LIMIT_LINE, color: GREY, width: 1 };
const LANE = 0.8;

const stripe = (y0, y1) => ({ type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, line: { width: 0 }, layer: "below" });
/** Where a faulty instrument explains the flag, the other readings of the measurement are still used. */
const isAside = (item, { outputs }) =>
  item.excluded || (item.flagged && !outputs.some((output) => output.doubt(item)?.isUntrue));
const remark = (item, doubt, isLeftOut) =>
  item.excluded ? "Excluded" : doubt ? sentenceCase(doubt.text) : isLeftOut && "Set aside as doubtful";

/** One closed shape for each unbroken run of predictions. */
function band(x, estimates) {
  const runs = [[]];
  estimates.forEach((item, index) => (item ? runs.at(-1).push([x[index], item]) : runs.push([])));
  const edge = (run, side) => run.map(([at, { mean, sd }]) => [at, mean + 2 * side * sd]);
  const outline = runs
    .filter((run) => run.length)
    .flatMap((run) => [...edge(run, 1), ...edge(run, -1).reverse(), [null, null]]);
  const [xs, ys] = [outline.map(([at]) => at), outline.map(([, y]) => y)];
  // The outline is what shows a prediction that has no neighbour.
  return (
    outline.length > 0 && {
      x: xs,
      y: ys,
      mode: "lines",
      fill: "toself",
      fillcolor: BAND,
      line: { color: BAND, width: 2 },
      hoverinfo: "skip",
    }
  );
}

/** `measured(measurement)` and `predicted(prediction)` pick the quantity out. */
function trend(
  timeline,
  { name, unit, measured, predicted = () => null, planned, isBroken = () => false, doubt, keep = [], shapes = [] },
) {
  const { measurements, x } = timeline;
  const estimates = timeline.predictions.map(predicted);
  const next = planned ?? predicted(timeline.next?.predicted);
  const rows = measurements
    .map((item, index) => ({ item, x: x[index], y: measured(item), expected: estimates[index] }))
    .filter(({ y }) => y !== null);
  const isLeftOut = (item) => isAside(item, timeline.model) || doubt(item)?.isUntrue;
  const used = rows.filter(({ item }) => !isLeftOut(item));
  // A wild reading must not flatten the rest, so it is drawn at the edge.
  const spread = next?.sd ? [next.mean - 2 * next.sd, next.mean + 2 * next.sd] : [];
  const range = around([
    ...(used.length ? used : rows).map(({ y }) => y),
    ...estimates.map((item) => item?.mean),
    next?.mean,
    ...spread,
    ...keep,
  ]);
  const edge = 0.04 * (range[1] - range[0]);

  const points = (chosen, style) =>
    chosen.length > 0 && {
      x: chosen.map((row) => row.x),
      y: chosen.map(({ y }) => Math.min(range[1] - edge, Math.max(range[0] + edge, y))),
      text: chosen.map(({ item, y, expected }) =>
        hoverText(
          `${name}: ${withUnit(figure(y), unit)}`,
          expected && `Predicted: ${estimate(expected)}`,
          `Measurement ${item.id}, ${dateTime(item.time)}`,
          item.grade && `Grade ${item.grade}`,
          remark(item, doubt(item), isLeftOut(item)),
        ),
      ),
      hoverinfo: "text",
      mode: "markers",
      ...style,
    };
  const traces = [
    band([...x, timeline.nextX], [...estimates, predicted(timeline.next?.predicted)]),
    points(used, {
      mode: "lines+markers",
      line: { color: GREY, width: 1 },
      marker: { ...MEASURED, size: used.length > 80 ? 3 : 6 },
    }),
    points(
      used.filter(({ item }) => isBroken(item)),
      { marker: BROKEN },
    ),
    points(
      rows.filter(({ item }) => isLeftOut(item)),
      { marker: ASIDE },
    ),
    next && {
      x: [timeline.nextX],
      y: [next.mean],
      mode: "markers",
      marker: NEXT,
      hoverinfo: "text",
      text: [hoverText(`Next: ${withUnit(estimate(next), unit)}`)],
    },
  ];
  const summary = `${name} over time. Latest: ${withUnit(figure(used.at(-1)?.y), unit)}.`;
  return {
    title: titled(name, unit),
    warning: doubt(rows.at(-1)?.item)?.text,
    summary,
    traces,
    layout: { xaxis: timeline.axis, yaxis: axis({ range, nticks: 6 }), shapes },
  };
}

export function objectiveTrend(timeline) {
  const { objective, limits } = timeline.model;
  const drawing = trend(timeline, {
    ...objective,
    measured: (item) => item.objective,
    predicted: (prediction) => prediction?.objective,
    isBroken: (item) => limits.some((limit) => limit.isBroken(item)),
  });
  return { ...drawing, note: `${objective.isMaximized ? "higher" : "lower"} is better` };
}

/** The limit as a line, with the forbidden side shaded. */
export function limitShapes(limit, [low, high]) {
  return [{ ...stripe(limit.bound, limit.isUpper ? high : low), fillcolor: SHADE }, level(limit.bound)];
}

/** Where the limit stood in each spell of one grade, as `{x0, x1, bound}`. Null if there has been only today's. */
function spellsOf(limit, { measurements, x, nextX }) {
  if (measurements.every((item) => item.grade === limit.grade)) return null;
  const spells = [];
  measurements.forEach((item, index) => {
    if (!index || item.grade !== measurements[index - 1].grade) spells.push({ x0: x[index], bound: null });
    spells.at(-1).x1 = x[index + 1] ?? x[index];
    spells.at(-1).bound ??= limit.boundAt(item);
  });
  return [...spells, { x0: x.at(-1), x1: nextX ?? x.at(-1), bound: limit.bound }].filter(({ bound }) => bound !== null);
}

export const limitNote = (limit) => (limit.isMargin ? `margin of ${limit.expression}` : limit.expression);

export function limitTrends(timeline) {
  return timeline.model.limits.map((limit) => {
    const spells = spellsOf(limit, timeline);
    const drawing = trend(timeline, {
      name: limit.name,
      unit: limit.unit,
      measured: (item) => limit.measured(item),
      predicted: (prediction) => limit.predicted(prediction),
      isBroken: (item) => limit.isBroken(item),
      doubt: (item) => limit.doubt(item),
      keep: (spells ?? [limit]).map(({ bound }) => bound),
    });
    const { range } = drawing.layout.yaxis;
    const during = ({ x0, x1, bound }) =>
      limitShapes({ isUpper: limit.isUpper, bound }, range).map((shape) => ({ ...shape, xref: "x", x0, x1 }));
    drawing.layout.shapes = spells ? spells.flatMap(during) : limitShapes(limit, range);
    const isVector = limit.isOneSided && timeline.next?.predicted?.constraints[limit.name]?.elements;
    return { ...drawing, note: `${limitNote(limit)}${isVector ? ", at its tightest" : ""}` };
  });
}

export const boundShapes = (variable) =>
  [variable.lower, variable.upper].filter(Number.isFinite).map((y) => level(y, BOUND_LINE));

function scalarTrend(timeline, variable) {
  const next = variable.section === "inputs" ? variable.of(target(timeline.next)) : null;
  const drawing = trend(timeline, {
    name: variable.label,
    unit: variable.unit,
    measured: (item) => variable.of(item[variable.section]),
    doubt: (item) => variable.doubt(item),
    planned: next === null ? null : { mean: next, sd: 0 },
    keep: [variable.lower, variable.upper],
    shapes: boundShapes(variable),
  });
  return {
    ...drawing,
    note: [variable.section === "disturbances" && "disturbance", variable.spec.description].filter(Boolean).join(": "),
  };
}

/** Each element in a lane of its own, whose floor and ceiling are the bounds. */
function vectorTrend(timeline, elements) {
  const [{ name, unit, lower, upper, mayStop }] = elements;
  const height = (element, inputs) => {
    const value = element.of(inputs);
    const share = element.mayStop ? (value ?? NaN) / element.upper : element.span ? element.share(value) : 0.5;
    return Number.isNaN(share) ? null : LANE * (share - 0.5) - element.index;
  };
  const value = (element, inputs) => `${element.label}: ${withUnit(element.show(element.of(inputs)), unit)}`;
  const lines = elements.map((element) => ({
    x: timeline.x,
    y: timeline.measurements.map((item) => height(element, item.inputs)),
    text: timeline.measurements.map((item) => hoverText(value(element, item.inputs), dateTime(item.time))),
    hoverinfo: "text",
    mode: timeline.x.length > 80 ? "lines" : "lines+markers",
    line: { color: GREY, width: 1 },
    marker: { ...MEASURED, size: 3 },
  }));
  const next = timeline.next && {
    x: elements.map(() => timeline.nextX),
    y: elements.map((element) => height(element, target(timeline.next))),
    text: elements.map((element) => hoverText(`Next ${value(element, target(timeline.next))}`)),
    hoverinfo: "text",
    mode: "markers",
    marker: { ...NEXT, size: 7 },
  };
  const lane = ({ index }) => ({ ...stripe(-index - LANE / 2, -index + LANE / 2), fillcolor: "#eceeef" });
  const named = elements.filter(({ index }) => index % Math.ceil(elements.length / 8) === 0);
  const ticks = { tickvals: named.map(({ index }) => -index), ticktext: named.map(({ index }) => `[${index}]`) };
  return {
    title: titled(name, unit),
    note: `each lane runs from ${mayStop ? "stopped" : plain(lower)} to ${plain(upper)}`,
    isTall: elements.length > 3,
    summary: `Each element of ${name} over time.`,
    traces: [...lines, next],
    layout: {
      xaxis: timeline.axis,
      yaxis: axis({ range: [0.4 - elements.length, 0.6], showgrid: false, ...ticks }),
      shapes: elements.map(lane),
    },
  };
}

export function inputTrends(timeline) {
  const { inputs, disturbances } = timeline.model;
  return byName([...inputs, ...disturbances]).map((group) =>
    group[0].index === null ? scalarTrend(timeline, group[0]) : vectorTrend(timeline, group),
  );
}
