// The service's alarms, and an operator's acceptance of one.

import { post, session } from "../api.js";
import { h } from "../dom.js";
import { clock } from "../format.js";
import { confirmWithReason } from "../forms.js";
import { connection } from "../live.js";
import { announce, button, hint } from "../widgets.js";

function accept(feed, { kind, variable, message }, title) {
  confirmWithReason({
    title: `Accept the alarm "${title}"?`,
    content: [
      h("p", message),
      kind === "limit_broken" && hint("This only marks the alarm as seen. The limit stands, and so does the setpoint."),
    ],
    confirm: "Accept the alarm",
    async act(reason) {
      await post(feed.path("alarms", "accept"), { kind, variable, reason }).finally(feed.refresh);
      announce("The alarm is accepted.");
    },
  });
}

/** The text of a concern's banner, for a concern that stands for an alarm. */
export function alarmDetail(feed, { alarm, title }) {
  const attributes = {
    class: "small",
    key: `accept ${title}`,
    "aria-label": `Accept ${title}`,
    disabled: connection.lost,
  };
  return [
    `${alarm.message} Since ${clock(alarm.since)}. `,
    alarm.accepted && "Accepted.",
    !alarm.accepted && session.can("operator") && button("Accept…", () => accept(feed, alarm, title), attributes),
  ];
}
