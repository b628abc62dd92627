// An operator narrows or holds inputs, with no change to the definition.

import { send, session } from "../api.js";
import { h } from "../dom.js";
import { plain } from "../format.js";
import { dialog, field, inputNamed, readNumbers } from "../forms.js";
import { connection } from "../live.js";
import { announce, button, hint, labelled } from "../widgets.js";

const SIDES = { lower: "at least", upper: "at most" };

/** A limit on one element overrides that on its vector. */
export const limitOf = (feed, input) =>
  feed.plant.state.operator_limits[input.label] ?? feed.plant.state.operator_limits[input.name] ?? {};

function edit(feed) {
  const inputs = feed.model.inputs.filter((input) => input.span > 0);
  const row = (input) =>
    h(
      "div.fields",
      Object.entries(SIDES).map(([side, words]) =>
        field(`${input.label} ${words}`, `${input.label}.${side}`, {
          value: limitOf(feed, input)[side] ?? "",
          placeholder: plain(input[side]),
          inputmode: "decimal",
        }),
      ),
      labelled(
        `Hold ${input.label}`,
        h("input", { type: "checkbox", name: `${input.label}.hold`, checked: Boolean(limitOf(feed, input).hold) }),
        "inline",
      ),
    );
  dialog({
    title: "Operator limits",
    content: [
      hint("Leave a field blank for the engineer's bound. A held input stays where it is."),
      inputs.map(row),
      field("Reason (optional)", "reason", { maxlength: 2000 }),
    ],
    confirm: "Set the limits",
    async submit(sent) {
      const names = inputs.flatMap(({ label }) => [`${label}.lower`, `${label}.upper`]);
      const numbers = readNumbers(sent, names, () => false);
      const typed = (label) => ({
        lower: numbers.get(`${label}.lower`),
        upper: numbers.get(`${label}.upper`),
        hold: inputNamed(sent, `${label}.hold`).checked,
      });
      const json = Object.fromEntries(inputs.map(({ label }) => [label, typed(label)]));
      const reason = inputNamed(sent, "reason").value.trim();
      await send("PUT", feed.path("operator-limits"), { json, query: { reason } });
      announce("The operator limits are set.");
      feed.refresh();
    },
  });
}

function inWords({ inputs }, [name, limit]) {
  const mayStop = inputs.some((input) => input.mayStop && [input.name, input.label].includes(name));
  if (mayStop && limit.upper === 0) return `${name} unavailable`;
  const sides = Object.entries(SIDES).map(([side, words]) => side in limit && `${words} ${plain(limit[side])}`);
  return `${name} ${[mayStop && limit.lower > 0 && "running", ...sides, limit.hold && "held"].filter(Boolean).join(" and ")}`;
}

/** `beside` is another button for the same line. */
export function operatorLimitsView(feed, beside) {
  const limits = Object.entries(feed.plant.state.operator_limits);
  const attributes = { class: "small", key: "operator limits", disabled: connection.lost };
  return h(
    "p",
    limits.length > 0 && `Operator limits: ${limits.map((limit) => inWords(feed.model, limit)).join("; ")}. `,
    session.can("operator") && !feed.plant.archived_at && button("Limit inputs…", () => edit(feed), attributes),
    beside && [" ", beside],
  );
}
