// The event log: who did what, when and why.

import { h, render } from "../dom.js";
import { clock, dateTime, sentenceCase } from "../format.js";
import { hint, labelled, mark, panel, select, stacked, table } from "../widgets.js";
import { Pager, csvButton } from "./history.js";
import { pointText } from "./model.js";

const ABNORMAL = ["alarm_raised", "reading_flagged", "signal_flagged", "plant_changed", "solve_failed"];
const FILTERS = {
  everything: [],
  "people's actions": [
    ...["proposal_approved", "proposal_rejected", "mode_changed", "definition_changed", "measurement_excluded"],
    ...["measurement_restored", "plant_created", "plant_archived", "plant_restored"],
    ...["alarm_acknowledged", "alarm_accepted", "operator_limits_changed", "baseline_changed", "change_reported"],
    ...["grade_changed", "onoff_test_scheduled", "onoff_test_cancelled"],
  ],
  setpoints: ["setpoint_issued", "move_proposed", "move_rejected"],
  data: [
    "measurements_added",
    "measurements_superseded",
    "disturbances_changed",
    "reading_flagged",
    "reading_cleared",
    "signal_flagged",
  ],
  "changes in the plant": ["change_reported", "plant_changed"],
  alarms: ["alarm_raised", "alarm_acknowledged", "alarm_accepted", "alarm_cleared"],
  warnings: ABNORMAL,
};

const kindOf = ({ kind, message }) =>
  kind === "alarm_accepted" && message.startsWith("Overrode") ? "alarm_overridden" : kind;

export function eventTable(model, events, { brief = false } = {}) {
  const flagged = (event, text) => (ABNORMAL.includes(event.kind) ? mark("warning", text) : text);
  const values = ({ details }) => details.inputs && pointText(model, details.inputs);
  const what = (event) => stacked(brief ? flagged(event, event.message) : event.message, values(event));
  const columns = [
    { title: "Time", class: "tight", cell: (event) => (brief ? clock : dateTime)(event.time) },
    { title: "Who", class: "tight", cell: (event) => event.actor },
    !brief && { title: "Event", class: "tight", cell: (event) => flagged(event, sentenceCase(kindOf(event))) },
    { title: "What and why", class: "prose", cell: what },
  ];
  return table("Events", columns, events);
}

export function eventsTab(feed) {
  const list = h("div.flow");
  const pager = new Pager(feed, "events", () => {
    const empty = pager.items ? "There are no such events." : (pager.error?.message ?? "Loading…");
    render(list, pager.items?.length ? eventTable(feed.model, pager.items) : hint(empty), pager.buttons);
  });
  const options = Object.keys(FILTERS).map((name) => [name, name]);
  const filter = select(options, "everything", (name) => pager.filter({ kind: FILTERS[name] }));
  const tools = [labelled("Show", filter, "inline"), csvButton(feed, "events")];
  return { element: h("div.live", panel("Event log", list, tools)), update: () => pager.update() };
}
