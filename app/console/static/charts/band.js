// An estimate over time, with two standard deviations either way.

import { dateTime, localTime } from "../format.js";
import { BAND, INK, axis, hoverText } from "./chart.js";
import { TICK_FORMATS } from "./timeline.js";

export const timeAxis = () => axis({ type: "date", nticks: 6, tickangle: 0, tickformatstops: TICK_FORMATS });

/** `points` are `{time, mean, sd}`, and `inWords(point)` is for hovering. Gives the lower edge, the upper and the line. */
export function bandTraces(points, inWords) {
  const x = points.map(({ time }) => localTime(time));
  const at = (deviations) => points.map(({ mean, sd }) => mean + deviations * sd);
  const edge = { type: "scatter", mode: "lines", x, line: { width: 0 }, hoverinfo: "skip" };
  const line = {
    type: "scatter",
    mode: points.length > 30 ? "lines" : "lines+markers",
    x,
    y: at(0),
    line: { color: INK, width: 1.5 },
    marker: { size: 4 },
    hovertext: points.map((point) => hoverText(dateTime(point.time), inWords(point))),
    hoverinfo: "text",
  };
  return [{ ...edge, y: at(-2) }, { ...edge, y: at(2), fill: "tonexty", fillcolor: BAND }, line];
}
