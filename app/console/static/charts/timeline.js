// The horizontal axis that all trends share, and what was predicted for each measurement before it was made.

import { clock, localTime } from "../format.js";
import { distance, target } from "../plant/model.js";
import { axis } from "./chart.js";

/** A measurement this close to a setpoint, as a share of each input's range, counts as a test of its prediction. */
const NEAR = 0.02;

export const TICK_FORMATS = [
  { dtickrange: [null, 999], value: "%H:%M:%S.%L" },
  { dtickrange: [1000, 59_999], value: "%H:%M:%S" },
  { dtickrange: [60_000, 86_399_999], value: "%H:%M\n%Y-%m-%d" },
  { dtickrange: [86_400_000, null], value: "%b %d\n%Y" },
];

const timesOf = (measurements) => measurements.map((item) => Date.parse(item.time));

/** Whether many measurements would hide each other on a time axis, as a history that was loaded at once does. */
export function isBunched(measurements) {
  const times = timesOf(measurements);
  const close = times.filter((time, index) => index && time - times[index - 1] <= (times.at(-1) - times[0]) / 1000);
  return close.length > times.length / 10;
}

function predictionsFor({ model, setpoints, measurements }) {
  const byId = new Map(setpoints.map((setpoint) => [setpoint.id, setpoint]));
  const issued = setpoints.map((setpoint) => Date.parse(setpoint.created_at));
  return measurements.map(({ setpoint_id: named, time, inputs }) => {
    const taken = Date.parse(time);
    const setpoint = byId.get(named) ?? setpoints[issued.findLastIndex((moment) => moment <= taken)];
    const isOfThisGrade = setpoint?.grade === model.definition.grade;
    return isOfThisGrade && distance(model, target(setpoint), inputs) <= NEAR ? setpoint.predicted : null;
  });
}

export class Timeline {
  /** `by` is time or order. */
  constructor(feed, by) {
    const { measurements, setpoint, model } = feed;
    Object.assign(this, { measurements, model, by });
    this.predictions = predictionsFor(feed);
    this.next = setpoint?.mode === "off" || feed.plant.archived_at ? null : setpoint;
    const places = by === "time" ? timesOf(measurements) : measurements.map((_, index) => index);
    const [first, last] = [places[0] ?? 0, places.at(-1) ?? 0];
    const step = (last - first) / Math.min(25, places.length - 1) || (by === "time" ? 60000 : 1);
    const write = by === "time" ? localTime : Number;
    this.x = places.map(write);
    this.nextX = write(last + step);
    this.range = [write(first - step / 2), write(last + 1.6 * step)];
  }

  get axis() {
    if (this.by === "time")
      return axis({ type: "date", range: [...this.range], nticks: 6, tickangle: 0, tickformatstops: TICK_FORMATS });
    const stride = Math.ceil(this.x.length / 5);
    const tickvals = this.x.filter((index) => index % stride === 0);
    const ticktext = tickvals.map((index) => clock(this.measurements[index].time).split(" ").reverse().join("<br>"));
    return axis({ type: "linear", range: [...this.range], tickvals, ticktext, tickangle: 0 });
  }
}
