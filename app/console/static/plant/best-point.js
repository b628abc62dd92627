// Where the best point would be if a price or a limit were different.

import { post } from "../api.js";
import { h, render } from "../dom.js";
import { estimate, figure, isNumber, signed, titled, withUnit } from "../format.js";
import { FormError, field, form, inputNamed, readNumbers, submitButton } from "../forms.js";
import { banner, hint, panel, table } from "../widgets.js";
import { worthTable } from "./limits.js";

/** The parameters that the objective or a limit names. A vector is left to the API. */
function pricesOf({ model }) {
  const words = [model.objective, ...Object.values(model.definition.constraints ?? {})].flatMap(({ expression }) =>
    expression.split(/[^\p{L}\p{N}_]+/u),
  );
  return Object.entries(model.definition.parameters ?? {}).filter(
    ([name, value]) => isNumber(value) && words.includes(name),
  );
}

function answer(model, { now, changed }) {
  const { objective } = model;
  const gain = changed.predicted.objective.mean - now.predicted.objective.mean;
  const columns = [
    { title: "Input", cell: (input) => input.label },
    { title: "Best now", number: true, cell: (input) => input.show(input.of(now.inputs)) },
    { title: "Best then", number: true, cell: (input) => h("strong", input.show(input.of(changed.inputs))) },
    { title: "Unit", class: "unit", cell: (input) => input.unit },
  ];
  if (!changed.is_feasible) return banner("alarm", "No point was found that meets every limit.");
  return [
    changed.is_far && banner("note", "This is far from the measurements.", "A better point may lie further off."),
    h(
      "p.reason",
      `Predicted ${objective.name}: `,
      h("strong", withUnit(estimate(changed.predicted.objective), objective.unit)),
      `. That is ${withUnit(signed(figure(gain, 2)), objective.unit)} on today's best point.`,
    ),
    table("Best point", columns, model.inputs),
    changed.limits.length > 0 && worthTable(model, changed.limits),
    hint("The optimiser may need several moves to get there."),
  ];
}

export function bestPointView(feed) {
  const { model } = feed;
  const prices = pricesOf(feed);
  // A bound that is a parameter is among the prices.
  const limits = model.limits.filter((limit) => limit.isLiteral || limit.isMargin);
  if (!prices.length && !limits.length) return null;
  const result = h("div.flow", { "aria-live": "polite" }, hint("Change a price or a limit. Nothing is stored."));

  async function find(sent) {
    render(result, hint("No answer for these values yet."));
    const paths = [
      ...prices.map(([name]) => `parameters.${name}`),
      ...limits.filter((limit) => limit.isLiteral).map(({ name }) => `limits.${name}`),
    ];
    const numbers = readNumbers(sent, paths, () => true);
    if (!feed.latest) throw new FormError("There is nothing to predict from until the plant has a measurement.");
    const expression = (limit, path = `limits.${limit.name}`) =>
      limit.isLiteral ? limit.withBound(numbers.get(path)) : inputNamed(sent, path).value;
    const reply = await post(feed.path("best-point"), {
      parameters: Object.fromEntries(prices.map(([name]) => [name, numbers.get(`parameters.${name}`)])),
      limits: Object.fromEntries(limits.map((limit) => [limit.name, expression(limit)])),
    });
    render(result, answer(model, reply));
  }

  const limitField = (limit) =>
    limit.isLiteral
      ? field(titled(`${limit.name}, at ${limit.isUpper ? "most" : "least"}`, limit.unit), `limits.${limit.name}`, {
          value: limit.bound,
        })
      : field(limit.name, `limits.${limit.name}`, { value: limit.expression });
  const group = (title, fields) => fields.length > 0 && h("fieldset", h("legend", title), h("div.fields", fields));
  const fields = [
    group(
      "Prices and constants",
      prices.map(([name, value]) => field(name, `parameters.${name}`, { value })),
    ),
    group("Limits", limits.map(limitField)),
  ];
  const question = form(fields, submitButton("Find the best point"), find);
  return h("div.columns", panel("What if a price or a limit changed?", question), panel("Best point", result));
}
