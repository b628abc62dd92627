// What is abnormal about a plant, worst first. The fleet page sorts by it, and the plant page shows it as banners.

import { duration, estimate, sentenceCase, signed, total, withUnit } from "../format.js";

export const LEVELS = ["alarm", "warning", "action", "note"];
export const FAULTY_SIGNALS = ["bad", "frozen", "no_data"];
const PATIENCE_SECONDS = 60;

const isOfALimit = (alarm) => alarm.kind === "limit_broken";

function ofAlarm(alarm) {
  const title = [sentenceCase(alarm.kind), alarm.variable].filter(Boolean).join(": ");
  const level = isOfALimit(alarm) ? "alarm" : "warning";
  return ["alarm", alarm.accepted ? "note" : level, title, alarm.message, alarm];
}

/** Those of the broken limits that no alarm is calling attention to already. */
export const withNoAlarm = (names, { alarms }) =>
  names.filter((name) => !alarms.some((alarm) => isOfALimit(alarm) && !alarm.accepted && alarm.variable === name));

/** Each concern is `{kind, level, title, detail, alarm?}`. One with no detail is for the fleet page alone. */
export function concerns({ mode, state, archived_at: archivedAt }, limitsBroken = state.limits_broken ?? []) {
  if (archivedAt)
    return [{ kind: "archived", level: "note", title: "Archived", detail: "It takes no data and gives no setpoints." }];
  const isOn = mode !== "off";
  const faulty = Object.entries(state.steady_state?.variables ?? {}).filter(([, item]) =>
    FAULTY_SIGNALS.includes(item.state),
  );
  const silence =
    state.data_age === null ? "No measurement has arrived" : `The last measurement is ${duration(state.data_age)} old`;
  const unaccepted = state.alarms.filter((alarm) => !alarm.accepted);
  const pastALimit = withNoAlarm(limitsBroken, state);
  const found = [
    ...unaccepted.filter(isOfALimit).map(ofAlarm),
    pastALimit.length > 0 && [
      "limit",
      "alarm",
      `Past a limit: ${pastALimit.join(", ")}`,
      "The latest measurement is on the wrong side.",
    ],
    isOn && state.status === "recovering" && ["recovering", "alarm", "No safe point known", state.reason],
    state.stale && [
      "stale",
      isOn ? "warning" : "note",
      "Data is stale",
      `${silence}, so the setpoint has expired. Check the link to the historian.`,
    ],
    ...unaccepted.filter((alarm) => !isOfALimit(alarm)).map(ofAlarm),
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
    state.proposal_pending && !state.stale && ["proposal", "action", "A move awaits approval", state.reason],
    isOn &&
      !state.setpoint_current &&
      state.data_age > PATIENCE_SECONDS && ["unread", "note", "Nothing has asked for the next setpoint", ""],
    ...state.alarms.filter((alarm) => alarm.accepted).map(ofAlarm),
    !state.measurements && ["empty", "note", "No measurements yet", ""],
  ];
  return found.filter(Boolean).map(([kind, level, title, detail, alarm]) => ({ kind, level, title, detail, alarm }));
}

export const statusText = ({ mode, state }) =>
  mode === "off" ? "Switched off" : sentenceCase(state.status ?? "not started");
export const gainText = (state, unit = state.objective_unit) => withUnit(signed(estimate(state.gain)), unit);
export const benefitText = (benefit, unit = benefit?.unit) =>
  benefit?.mean || benefit?.sd ? withUnit(signed(total(benefit)), unit) : total(benefit);
export const ageText = (state) => (state.data_age === null ? "No data" : duration(state.data_age));
