// An operator says that the plant or an instrument changed.

import { newIdempotencyKey, post, session } from "../api.js";
import { h } from "../dom.js";
import { checkboxes, confirmWithReason, field, readTime, ticked } from "../forms.js";
import { connection } from "../live.js";
import { announce, button } from "../widgets.js";
import { byName } from "./model.js";

function report(feed) {
  const keys = new Map();
  const choices = byName(feed.model.outputs).map(([{ name }]) => [name, name]);
  confirmWithReason({
    title: "Report a change in the plant",
    content: [
      h(
        "p",
        "Such as a cleaning, new catalyst or a recalibration. Earlier measurements will count for less. This cannot be undone.",
      ),
      checkboxes("Outputs that it affects (all, if none is ticked)", "outputs", choices),
      field("When it happened (just now, if left out)", "time", { type: "datetime-local" }),
    ],
    confirm: "Report the change",
    required: true,
    async act(reason, form) {
      const body = { reason, outputs: ticked(form, "outputs"), time: readTime(form, "time") };
      const text = JSON.stringify(body);
      if (!keys.has(text)) keys.set(text, newIdempotencyKey());
      await post(feed.path("changes"), body, { headers: { "Idempotency-Key": keys.get(text) } });
      announce("The change is reported.");
      feed.refresh();
    },
  });
}

export function reportChangeButton(feed) {
  const attributes = { class: "small", key: "report a change", disabled: connection.lost };
  return (
    session.can("operator") && !feed.plant.archived_at && button("Report a change…", () => report(feed), attributes)
  );
}
