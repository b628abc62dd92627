// One plant's live data. A quiet plant costs one small request a poll; a busy one, only the rows that are new.

import { get, plantPath } from "../api.js";
import { poll } from "../live.js";
import { describe } from "./model.js";

const POLL_SECONDS = 2;
const EVENTS = 100;
/** Rows may arrive between reading a plant's counters and reading its lists. */
const SLACK = 3;
/** After any other event, measurements already read may have changed. */
const ROUTINE = [
  "measurements_added",
  "setpoint_issued",
  "move_proposed",
  "proposal_approved",
  "proposal_rejected",
  "mode_changed",
  "disturbances_changed",
  "move_rejected",
];

export class Feed {
  plant = null;
  model = null;
  /** The latest rows of each list, oldest first. */
  measurements = [];
  setpoints = [];
  events = [];
  /** Why the present revision has no setpoint, if the service said so. */
  refusal = null;
  /** How many measurements and setpoints to hold. */
  size = 200;
  #loadedSize = 0;

  constructor(id, signal, onUpdate) {
    this.id = id;
    this.refresh = poll(() => this.#load(), { seconds: () => POLL_SECONDS, signal, after: onUpdate });
  }

  path(...rest) {
    return plantPath(this.id, ...rest);
  }

  get setpoint() {
    return this.setpoints.at(-1);
  }

  /** The measurement that says where the plant is. */
  get latest() {
    return this.measurements.findLast((item) => !item.excluded);
  }

  /** A lab result has only some outputs, so each limit has its own latest reading. */
  latestOf(limit) {
    return this.measurements.findLast((item) => !item.excluded && limit.measured(item) !== null);
  }

  get hasBrokenLimit() {
    return this.measurements.some((item) => this.model.limits.some((limit) => limit.isBroken(item)));
  }

  /** Changes whenever the lists do. */
  get stamp() {
    return `${this.plant.revision} ${this.plant.state.events} ${this.#loadedSize}`;
  }

  async #load() {
    let plant = await get(this.path(), { rows: false });
    const canStart = plant.definition.start || plant.state.last_data_at;
    if (this.refusal?.revision !== plant.revision) this.refusal = null;
    if (!plant.state.setpoint_current && canStart && !plant.archived_at && !this.refusal) {
      // In advisory mode nobody else may be asking. While the solvers are busy, the setpoint shows as outdated.
      await get(this.path("setpoint"), { wait: 1 }).catch((error) => {
        if (!error.isOutage) this.refusal = { revision: plant.revision, message: error.message };
      });
      plant = await get(this.path(), { rows: false });
    }
    const size = this.size;
    const seen = this.plant?.state.events ?? 0;
    const startOver = size !== this.#loadedSize;
    const [events, setpoints] = await Promise.all([
      this.#topUp("events", plant, EVENTS, startOver),
      this.#topUp("setpoints", plant, size, startOver),
    ]);
    const isRoutine =
      plant.state.events - seen < EVENTS && events.every((event) => event.id <= seen || ROUTINE.includes(event.kind));
    const measurements = await this.#topUp("measurements", plant, size, startOver || !isRoutine);
    if (plant.version !== this.plant?.version || plant.grade !== this.plant.grade)
      this.model = describe(plant.definition, plant.grade);
    Object.assign(this, { plant, events, setpoints, measurements });
    for (const limit of this.model.limits) limit.noise = this.setpoint?.predicted?.constraints[limit.name]?.noise ?? 0;
    const alarms = [...setpoints.flatMap((item) => item.alarms), ...plant.state.alarms];
    for (const output of this.model.outputs) output.alarms = alarms.filter(({ variable }) => variable === output.label);
    this.#loadedSize = size;
  }

  async #topUp(list, plant, size, startOver) {
    const newest = async (limit) => (await get(this.path(list), { order: "newest", limit }, 30)).items.reverse();
    const [count, seen] = [plant.state[list], this.plant?.state[list] ?? 0];
    if (!count) return [];
    if (startOver || count < seen || count - seen + SLACK >= size) return newest(size);
    if (count === seen) return this[list];
    const fresh = await newest(count - seen + SLACK);
    // A late measurement takes its place by time, so it may not be among the newest.
    if (fresh.filter(({ id }) => id > seen && id <= count).length < count - seen) return newest(size);
    const ids = new Set(fresh.map(({ id }) => id));
    return [...this[list].filter(({ id }) => !ids.has(id)), ...fresh].slice(-size);
  }
}
