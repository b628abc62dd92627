// The grade in force, and an operator's choice of another.

import { send, session } from "../api.js";
import { h } from "../dom.js";
import { confirmWithReason } from "../forms.js";
import { connection } from "../live.js";
import { announce, button, labelled, select } from "../widgets.js";

function choose(feed, grades) {
  const options = [["", "none"], ...grades.map((name) => [name, name])];
  const choice = select(options, feed.plant.grade ?? "");
  confirmWithReason({
    title: `Change the grade of ${feed.id}?`,
    content: [h("p", "The next setpoint is for the new grade's limits and prices."), labelled("Grade", choice)],
    confirm: "Change the grade",
    async act(reason) {
      await send("PUT", feed.path("grade"), { json: { grade: choice.value || null, reason } });
      announce(`The grade is now ${choice.value || "none"}.`);
      feed.refresh();
    },
  });
}

/** As one of the plant's facts. False if it has no grades. */
export function gradeFact(feed) {
  const { plant } = feed;
  const grades = Object.keys(plant.definition.grades ?? {});
  const attributes = { class: "small", key: "grade", "aria-label": "Change the grade", disabled: connection.lost };
  const change =
    session.can("operator") && !plant.archived_at && button("Change…", () => choose(feed, grades), attributes);
  return grades.length > 0 && ["Grade", [plant.grade ?? "none", change]];
}
