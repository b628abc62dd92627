// What the optimiser expects at a point that the user picks.

import { post } from "../api.js";
import { h, render } from "../dom.js";
import { clock, estimate, figure, plain, withUnit } from "../format.js";
import { FormError, form, submitButton } from "../forms.js";
import { banner, hint, panel, stacked, table } from "../widgets.js";
import { bestPointView } from "./best-point.js";
import { rankColumn, riskCell, ruleColumn } from "./limits.js";
import { pack, target } from "./model.js";
import { readValues, valueFields } from "./value-fields.js";

function cautions({ model, setpoint }, inputs, prediction) {
  const broken = model.limits.filter((limit) => limit.predicted(prediction)?.risk > 0.5).map(({ name }) => name);
  const outside = model.inputs
    .filter((input) => !input.isStoppedAt(input.of(inputs)))
    .filter((input) => input.of(inputs) < input.lower || input.of(inputs) > input.upper);
  const region = setpoint?.trust_region;
  const offsets = model.free.map((input) => input.share(input.of(inputs)) - input.share(input.of(region?.center)));
  return [
    broken.length > 0 && banner("alarm", `Likely past a limit: ${broken.join(", ")}.`),
    outside.length > 0 &&
      banner(
        "warning",
        "Outside the bounds.",
        outside
          .map(
            (input) =>
              `${input.label} may run from ${plain(input.lower)} to ${withUnit(plain(input.upper), input.unit)}.`,
          )
          .join(" "),
      ),
    Math.hypot(...offsets) > 1.001 * region?.radius &&
      banner(
        "note",
        "Outside the trust region.",
        "The optimiser would not go this far in one move, and the prediction is less sure.",
      ),
  ];
}

function answer(feed, inputs, [there, here]) {
  const { objective, limits } = feed.model;
  if (!there)
    return banner(
      "warning",
      "No prediction can be made here.",
      "The model may not solve at this point, or an output has no reading yet.",
    );
  const change = here && there.objective.mean - here.objective.mean;
  const verdict = change
    ? ` That is ${withUnit(figure(Math.abs(change), 2), objective.unit)} ${change > 0 ? "more" : "less"} than where the plant is.`
    : "";
  const columns = [
    { title: "Constraint", cell: (limit) => stacked(limit.name, limit.expression) },
    rankColumn(feed.model),
    ruleColumn,
    { title: "Where it is", number: true, cell: (limit) => estimate(limit.predicted(here)) },
    { title: "What if", number: true, cell: (limit) => h("strong", estimate(limit.predicted(there))) },
    { title: "Unit", class: "unit", cell: (limit) => limit.unit },
    { title: "Risk", number: true, cell: (limit) => riskCell(limit.predicted(there)) },
  ];
  return [
    cautions(feed, inputs, there),
    h(
      "p.reason",
      `Predicted ${objective.name}: `,
      h("strong", withUnit(estimate(there.objective), objective.unit)),
      `.${verdict}`,
    ),
    limits.length > 0 && table("Predicted limits", columns, limits),
    hint(
      `Asked at ${clock(Date.now())}. Both points are predicted under the same conditions, ± one standard deviation.`,
    ),
  ];
}

/** `query` may name a value for each input, as a click on the map does. */
export function whatIfTab(feed, _signal, query) {
  const { inputs, disturbances } = feed.model;
  const prompt = hint("Set the inputs and press Predict. Nothing is sent to the plant, and nothing is stored.");
  const result = h("div.flow", { "aria-live": "polite" }, prompt);
  const start = (input) =>
    query.has(input.label)
      ? Number(query.get(input.label))
      : (input.of(target(feed.setpoint)) ?? input.of(feed.latest?.inputs));

  async function predict(sent) {
    render(result, hint("No answer for these values yet."));
    const values = readValues(sent, [...inputs, ...disturbances]);
    if (!feed.latest) throw new FormError("There is nothing to predict from until the plant has a measurement.");
    const here = pack(inputs, (input) => input.of(feed.latest.inputs) ?? input.of(values.inputs));
    const { items } = await post(feed.path("predict"), {
      points: [values.inputs, here],
      disturbances: values.disturbances,
    });
    render(result, answer(feed, values.inputs, items));
  }

  const fields = [
    valueFields("Inputs", inputs, start),
    valueFields("Disturbances", disturbances, (item) => item.of(feed.plant.state.disturbances)),
  ];
  const question = form(fields, submitButton("Predict"), predict);
  if (query.size) setTimeout(() => question.isConnected && question.requestSubmit());
  const atAPoint = h("div.columns", panel("What if the plant ran here?", question), panel("Prediction", result));
  return { element: h("div.stack", atAPoint, bestPointView(feed)) };
}
