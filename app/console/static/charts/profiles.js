// Vectors element by element: for a batch plant, stage by stage.

import { estimate, figure, titled, withUnit } from "../format.js";
import { byName, target } from "../plant/model.js";
import { GREY, INK, MEASURED, NEXT, around, axis, hoverText } from "./chart.js";
import { boundShapes, limitNote, limitShapes } from "./trends.js";

function stageAxis(count, model) {
  const tickvals = [...Array(count).keys()].filter((index) => index % Math.ceil(count / 12) === 0);
  const title = model.isBatch ? "stage" : "element";
  return axis({
    range: [-0.5, count - 0.5],
    tickvals,
    ticktext: tickvals.map((index) => `[${index}]`),
    showgrid: false,
    title,
  });
}

function variableProfile(elements, feed, next) {
  const [{ name, unit, section, spec }] = elements;
  const isInput = section === "inputs";
  const measurement = feed.measurements.findLast(
    (item) => !item.excluded && elements.some((element) => element.reading(item) !== null),
  );

  function series(values, word, line, marker) {
    const isUntrue = (element) => values === measurement?.[section] && element.doubt(measurement)?.isUntrue;
    const y = elements.map((element) => (isUntrue(element) ? null : element.of(values)));
    const text = elements.map((element, index) =>
      hoverText(`${word} ${element.label}: ${withUnit(figure(y[index]), unit)}`),
    );
    const x = elements.map(({ index }) => index);
    if (!isInput) return [{ x, y, text, hoverinfo: "text", mode: "lines+markers", line, marker }];
    // An input holds its value for the whole stage.
    const steps = {
      x: x.flatMap((at) => [at - 0.5, at + 0.5]),
      y: y.flatMap((value) => [value, value]),
      mode: "lines",
      line,
      hoverinfo: "skip",
    };
    return [steps, { x, y, text, hoverinfo: "text", mode: "markers", marker }];
  }

  if (!measurement && !(isInput && next)) return null;
  const traces = [
    ...(isInput && next ? series(target(next), "Next", { color: INK, width: 1.5, dash: "dot" }, NEXT) : []),
    ...(measurement ? series(measurement[section], "Measured", { color: GREY, width: 1.5 }, MEASURED) : []),
  ];
  const range = around([...elements.flatMap(({ lower, upper }) => [lower, upper]), ...traces.flatMap(({ y }) => y)]);
  const layout = {
    xaxis: stageAxis(elements.length, feed.model),
    yaxis: axis({ range, nticks: 6 }),
    shapes: elements.flatMap((element) =>
      boundShapes(element).map((shape) => ({ ...shape, xref: "x", x0: element.index - 0.5, x1: element.index + 0.5 })),
    ),
  };
  const doubts = elements.filter((element) => element.doubt(measurement));
  const warning = doubts.map((element) => `${element.label} ${element.doubt(measurement).text}`).join(", ");
  return {
    title: titled(name, unit),
    warning,
    note: spec.description,
    summary: `${name}, element by element.`,
    traces,
    layout,
  };
}

function limitProfile(limit, feed, next) {
  const elements = limit.isOneSided && next?.predicted?.constraints[limit.name]?.elements;
  if (!elements) return null;
  const estimates = elements
    .map(({ margin, sd, resting }, index) => ({ mean: limit.value(margin), sd, resting, index }))
    .filter(({ resting }) => !resting);
  const trace = {
    x: estimates.map(({ index }) => index),
    y: estimates.map(({ mean }) => mean),
    error_y: { array: estimates.map(({ sd }) => 2 * sd), color: GREY, thickness: 1.5, width: 4 },
    text: estimates.map((item) => hoverText(`Predicted: ${withUnit(estimate(item), limit.unit)}`)),
    hoverinfo: "text",
    mode: "lines+markers",
    line: { color: INK, width: 1.5, dash: "dot" },
    marker: NEXT,
  };
  const range = around([limit.bound, ...estimates.flatMap(({ mean, sd }) => [mean - 2 * sd, mean + 2 * sd])]);
  const layout = {
    xaxis: stageAxis(elements.length, feed.model),
    yaxis: axis({ range, nticks: 6 }),
    shapes: limitShapes(limit, range),
  };
  return {
    title: titled(limit.name, limit.unit),
    note: `predicted ${limitNote(limit)}`,
    summary: `${limit.name} as predicted, element by element.`,
    traces: [trace],
    layout,
  };
}

export function profiles(feed) {
  const { inputs, outputs, limits } = feed.model;
  const next = feed.setpoint?.mode === "off" ? null : feed.setpoint;
  const vectors = byName([...inputs, ...outputs]).filter((group) => group.length > 1);
  return [
    ...vectors.map((group) => variableProfile(group, feed, next)),
    ...limits.map((limit) => limitProfile(limit, feed, next)),
  ].filter(Boolean);
}
