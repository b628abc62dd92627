// An operator's two answers to an alarm: to mark it as seen, or to override it so that moves resume.

import { post, session } from "../api.js";
import { h } from "../dom.js";
import { clock } from "../format.js";
import { confirmWithReason } from "../forms.js";
import { connection } from "../live.js";
import { announce, banner, button } from "../widgets.js";
import { isOverridden } from "./attention.js";

async function acknowledge(feed, { kind, variable }) {
  try {
    await post(feed.path("alarms", "acknowledge"), { kind, variable });
    announce("The alarm is marked as seen. Nothing else has changed.");
  } catch (error) {
    announce(error.message, "warning");
  }
  feed.refresh();
}

function override(feed, { kind, variable, message, override: { action, effect } }, title) {
  confirmWithReason({
    title: `Override the alarm "${title}"?`,
    content: [h("p", message), banner("warning", "", effect)],
    confirm: action,
    required: true,
    async act(reason) {
      await post(feed.path("alarms", "accept"), { kind, variable, reason }).finally(feed.refresh);
      announce("The alarm is overridden.");
    },
  });
}

/** The text of a concern's banner, for a concern that stands for an alarm. */
export function alarmDetail(feed, { alarm, title }) {
  // What it advised has been done, so only what was seen remains.
  if (isOverridden(alarm))
    return alarm.kind.match(/frozen|shifted/) ? alarm.message : `${alarm.message.split(". ")[0]}.`;
  const answer = (text, label, act) =>
    session.can("operator") && [
      " ",
      button(text, act, { class: "small", key: label, "aria-label": label, disabled: connection.lost }),
    ];
  return [
    `${alarm.message} Since ${clock(alarm.since)}.`,
    alarm.acknowledged_at
      ? ` Acknowledged by ${alarm.acknowledged_by} at ${clock(alarm.acknowledged_at)}.`
      : alarm.accepted
        ? " Acknowledged."
        : answer("Acknowledge", `Acknowledge ${title}`, () => acknowledge(feed, alarm)),
    alarm.override &&
      answer(`Override: ${alarm.override.action.toLowerCase()}…`, `Override ${title}`, () =>
        override(feed, alarm, title),
      ),
  ];
}
