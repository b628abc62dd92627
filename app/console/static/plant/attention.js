// What is abnormal about a plant, worst first. The fleet page sorts by it, and the plant page shows it as banners.

import { duration, estimate, sentenceCase, signed, total, withUnit } from "../format.js";

export const LEVELS = ["alarm", "warning", "action", "note"];
export const FAULTY_SIGNALS = ["bad", "frozen", "no_data"];
const PATIENCE_SECONDS = 60;

const isOfALimit = (alarm) => alarm.kind === "limit_broken";

export const isOverridden = (alarm) => alarm.accepted && Boolean(alarm.override);

function ofAlarm(alarm) {
  const title = [sentenceCase(alarm.kind), alarm.variable].filter(Boolean).join(": ");
  if (isOverridden(alarm)) return ["alarm", "warning", `${title} (overridden)`, alarm.message, alarm];
  return ["alarm", isOfALimit(alarm) ? "alarm" : "warning", title, alarm.message, alarm];
}

/** Those of the broken limits that no alarm is calling attention to already. */
export const withNoAlarm = (names, { alarms }) =>
  names.filter((name) => !alarms.some((alarm) => isOfALimit(alarm) && alarm.variable === name));

/** A plant is outside a new grade's limits by plan, and is not then in trouble. */
const isOnTheRamp = ({ mode, state }) => mode !== "off" && state.on_the_ramp.length > 0;

/** Each concern is `{kind, level, title, detail, alarm?}`. One with no detail is for the fleet page alone. */
export function concerns(plant, limitsBroken = plant.state.limits_broken) {
  const { mode, state, archived_at: archivedAt } = plant;
  if (archivedAt)
    return [{ kind: "archived", level: "note", title: "Archived", detail: "It takes no data and gives no setpoints." }];
  const isOn = mode !== "off";
  const faulty = Object.entries(state.steady_state?.variables ?? {}).filter(([, item]) =>
    FAULTY_SIGNALS.includes(item.state),
  );
  const silence =
    state.data_age === null ? "No measurement has arrived" : `The last measurement is ${duration(state.data_age)} old`;
  const standing = state.alarms.filter((alarm) => !isOverridden(alarm));
  const pastALimit = withNoAlarm(limitsBroken, state);
  const found = [
    ...standing.filter(isOfALimit).map(ofAlarm),
    pastALimit.length > 0 && [
      "limit",
      "alarm",
      `Past a limit: ${pastALimit.join(", ")}`,
      "The latest measurement misses it.",
    ],
    isOn &&
      state.status === "recovering" &&
      !isOnTheRamp(plant) && ["recovering", "alarm", "Seeking a safe point", state.reason],
    state.stale && [
      "stale",
      isOn ? "warning" : "note",
      "Data is stale",
      `${silence}, so the setpoint has expired. Check the link to the historian.`,
    ],
    ...standing.filter((alarm) => !isOfALimit(alarm)).map(ofAlarm),
    isOn && state.status === "holding" && state.setpoint_current && ["holding", "warning", "Holding", state.reason],
    faulty.length > 0 && [
      "signal",
      "warning",
      `Check ${faulty
        .slice(0, 3)
        .map(([name]) => name)
        .join(", ")}`,
      `${faulty[0][1].message}.`,
    ],
    ...state.alarms.filter(isOverridden).map(ofAlarm),
    state.proposal_pending && !state.stale && ["proposal", "action", "A move awaits approval", state.reason],
    isOn &&
      !state.setpoint_current &&
      state.data_age > PATIENCE_SECONDS && ["unread", "note", "Nothing has asked for the next setpoint", ""],
    isOnTheRamp(plant) && [
      "ramp",
      "note",
      "Changing grade",
      `The plant is on its way to meet ${state.on_the_ramp.join(", ")}.`,
    ],
    !state.measurements && ["empty", "note", "No measurements yet", ""],
  ];
  return found.filter(Boolean).map(([kind, level, title, detail, alarm]) => ({ kind, level, title, detail, alarm }));
}

export function statusText(plant) {
  const { status } = plant.state;
  if (plant.mode === "off") return "Switched off";
  return status === "recovering" && isOnTheRamp(plant) ? "Changing grade" : sentenceCase(status ?? "not started");
}

export const gainText = (state, unit = state.objective_unit) => withUnit(signed(estimate(state.gain)), unit);
export const benefitText = (benefit, unit = benefit?.unit) =>
  benefit?.mean || benefit?.sd ? withUnit(signed(total(benefit)), unit) : total(benefit);
export const ageText = (state) => (state.data_age === null ? "No data" : duration(state.data_age));
