// A grid of predictions as a figure: contours over two inputs, or a curve for a plant that has only one.

import { dateTime, estimate, titled, withUnit } from "../format.js";
import { target } from "../plant/model.js";
import { BAND, BROKEN, GREY, INK, LIMIT_LINE, NEXT, SHADE, around, axis, hoverText, literal } from "./chart.js";

const REGION_LINE = { color: INK, width: 1.5, dash: "dot" };
const HERE = { size: 11, color: INK, line: { color: "#fff", width: 1.5 } };
const PATH_LENGTH = 60;
const MOST_LABELS = 8;

/** The smallest of a vector's margins is continuous, which that of its likeliest element to break is not. */
function margin(prediction, limit) {
  const item = prediction?.constraints[limit.name];
  const applying = (item?.elements ?? [item]).filter((element) => element && !element.resting);
  return applying.length ? Math.min(...applying.map((element) => element.margin)) : null;
}

const inputAxis = (input, line) =>
  axis({
    title: titled(input.label, input.unit),
    range: [line[0], line.at(-1)],
    showgrid: false,
    mirror: true,
    ticks: "outside",
    ticklen: 3,
  });
const where = (axes, values) =>
  axes.map((input, index) => `${input.label}: ${withUnit(input.show(values[index]), input.unit)}`);

function cellText(axes, values, prediction, { objective, limits }) {
  const broken = limits.filter((limit) => margin(prediction, limit) < 0).map(({ name }) => name);
  const value = prediction
    ? `${objective.name}: ${withUnit(estimate(prediction.objective), objective.unit)}`
    : "No prediction here";
  return hoverText(
    ...where(axes, values),
    value,
    broken.length > 0 && `Past: ${broken.join(", ")}`,
    "Click to ask what if",
  );
}

/** The measurements and the next setpoint. `height(inputs, objective)` gives a point's place on the vertical axis. */
function pathTraces({ axes, lines }, feed, height) {
  const { setpoint, model } = feed;
  const inView = (inputs) =>
    axes.every((input, index) => input.of(inputs) >= lines[index][0] && input.of(inputs) <= lines[index].at(-1));
  const path = feed.measurements.filter((item) => !item.excluded && !item.flagged).slice(-PATH_LENGTH);
  const points = (items, marker, more) => ({
    x: items.map(({ inputs }) => axes[0].of(inputs)),
    y: items.map(({ inputs, objective }) => height(inputs, objective)),
    text: items.map(({ id, time, inputs }) =>
      hoverText(
        id ? `Measurement ${id}, ${dateTime(time)}` : "Next",
        ...where(
          axes,
          axes.map((input) => input.of(inputs)),
        ),
      ),
    ),
    hoverinfo: "text",
    mode: "markers",
    marker,
    cliponaxis: !items.every(({ inputs }) => inView(inputs)),
    ...more,
  });
  const next = setpoint &&
    setpoint.mode !== "off" && { inputs: target(setpoint), objective: setpoint.predicted?.objective.mean };
  const isBroken = (item) => model.limits.some((limit) => limit.isBroken(item));
  const line = axes.length > 1 && { mode: "lines+markers", line: { color: GREY, width: 1 } };
  return [
    points(path, { size: 5, color: "#4a535b" }, line),
    points(path.filter(isBroken), { ...BROKEN, size: 7 }),
    points(path.slice(-1), { ...HERE, ...(isBroken(path.at(-1)) && { ...BROKEN, size: HERE.size }) }),
    next && points([next], NEXT),
  ];
}

/** The trust region's extent along an input. */
function reach(input, { setpoint }) {
  const centre = input.of(setpoint?.trust_region.center);
  return centre === null ? null : [-1, 1].map((side) => centre + side * setpoint.trust_region.radius * input.span);
}

/** Names a limit at a forbidden cell beside its line, as far as can be from the plant, the edges and other names. */
function limitLabel(limit, margins, [xs, ys], taken) {
  const last = xs.length - 1;
  const isBorder = (row, column) =>
    margins[row][column] < 0 &&
    [
      [0, 1],
      [1, 0],
      [0, -1],
      [-1, 0],
    ].some(([down, along]) => margins[row + down]?.[column + along] > 0);
  const room = ([row, column]) =>
    Math.min(
      3 * Math.min(row, last - row),
      2 * Math.min(column, last - column),
      ...taken.map(([r, c]) => Math.hypot(row - r, column - c)),
    );
  const cells = ys.flatMap((_, row) => xs.map((_, column) => [row, column])).filter((cell) => isBorder(...cell));
  if (!cells.length) return null;
  const [row, column] = cells.reduce((best, cell) => (room(cell) > room(best) ? cell : best));
  taken.push([row, column]);
  const anchor = (index, low, high) => (index < 2 ? low : index > last - 2 ? high : undefined);
  const anchors = { xanchor: anchor(column, "left", "right"), yanchor: anchor(row, "bottom", "top") };
  return {
    x: xs[column],
    y: ys[row],
    ...anchors,
    text: literal(limit.name),
    showarrow: false,
    bgcolor: "#fff",
    bordercolor: GREY,
    borderpad: 3,
    font: { color: INK, size: 11 },
  };
}

export function surface(grid, feed) {
  const { axes, lines, items } = grid;
  const { objective, limits } = feed.model;
  const [x, y] = lines;
  const table = (pick) =>
    y.map((up, row) => x.map((across, column) => pick(items[row * x.length + column], [across, up])));
  const means = table((item) => item?.objective.mean ?? null);
  const contours = {
    type: "contour",
    x,
    y,
    z: means,
    text: table((item, values) => cellText(axes, values, item, feed.model)),
    hoverinfo: "text",
    showscale: false,
    ncontours: 14,
    contours: { coloring: "none", showlabels: true, labelfont: { size: 10, color: GREY } },
    line: { color: "#a3aab0", width: 1 },
  };
  const crossed = limits
    .map((limit) => [limit, table((item) => margin(item, limit))])
    .filter(([, z]) => z.flat().some((value) => value < 0));
  // One level of the negated margin: a fill is painted over what lies below it, so the clear side must be the lower.
  const fences = crossed.map(([, z]) => ({
    type: "contour",
    x,
    y,
    z: z.map((row) => row.map((value) => value && -value)),
    autocontour: false,
    contours: { start: 0, end: 0, size: 1, coloring: "fill" },
    colorscale: [
      [0, "rgba(31, 37, 42, 0)"],
      [1, SHADE],
    ],
    showscale: false,
    line: LIMIT_LINE,
    hoverinfo: "skip",
  }));
  const cellOf = (input, line) => ((input.of(grid.base) - line[0]) / (line.at(-1) - line[0])) * (line.length - 1);
  const taken = [[cellOf(axes[1], y), cellOf(axes[0], x)]];
  const annotations = crossed
    .slice(0, MOST_LABELS)
    .map(([limit, z]) => limitLabel(limit, z, lines, taken))
    .filter(Boolean);
  const [across, up] = axes.map((input) => reach(input, feed));
  const shapes =
    across && up ? [{ type: "circle", x0: across[0], x1: across[1], y0: up[0], y1: up[1], line: REGION_LINE }] : [];
  return {
    title: `Predicted ${titled(objective.name, objective.unit)}`,
    summary: `Contours of the predicted ${objective.name} over ${axes[0].label} and ${axes[1].label}, with the limits, the path so far and the trust region.`,
    traces: [items.some(Boolean) && contours, ...fences, ...pathTraces(grid, feed, (inputs) => axes[1].of(inputs))],
    layout: { xaxis: inputAxis(axes[0], x), yaxis: inputAxis(axes[1], y), shapes, annotations, hoverdistance: 6 },
  };
}

export function curve(grid, feed) {
  const {
    axes,
    lines: [x],
    items,
  } = grid;
  const { objective, limits } = feed.model;
  const edge = (side) => items.map((item) => item && item.objective.mean + 2 * side * item.objective.sd);
  const outline = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const text = items.map((item, index) => cellText(axes, [x[index]], item, feed.model));
  const path = pathTraces(grid, feed, (_, value) => value);
  const upright = (x0, x1) => ({ x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below" });
  const half = (x[1] - x[0]) / 2;
  const forbidden = x.filter((_, index) => limits.some((limit) => margin(items[index], limit) < 0));
  const shapes = [
    ...forbidden.map((at) => ({
      type: "rect",
      ...upright(at - half, at + half),
      fillcolor: SHADE,
      line: { width: 0 },
    })),
    ...(reach(axes[0], feed) ?? []).map((at) => ({ type: "line", ...upright(at, at), line: REGION_LINE })),
  ];
  return {
    title: `Predicted ${titled(objective.name, objective.unit)}`,
    summary: `The predicted ${objective.name} over ${axes[0].label}, with the limits, the measurements and the trust region.`,
    traces: [
      { ...outline, y: edge(1) },
      { ...outline, y: edge(-1), fill: "tonexty", fillcolor: BAND },
      { x, y: edge(0), text, hoverinfo: "text", mode: "lines", line: { color: GREY, width: 1.5 } },
      ...path,
    ],
    layout: { xaxis: inputAxis(axes[0], x), yaxis: axis({ range: around([...edge(0), ...path[0].y]) }), shapes },
  };
}
