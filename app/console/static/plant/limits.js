// Each constraint against its limit: as measured, and as predicted for the next setpoint.

import { MISSING, chance, estimate, figure, withUnit } from "../format.js";
import { facts, gauge, hint, mark, stacked, table } from "../widgets.js";

const LIMIT_AT = 0.8;
const MOST_PRICES = 4;
const BOUNDS = {
  lower: "the lower bound of",
  upper: "the upper bound of",
  max_move: "the largest move of",
  operator_limit: "the operator limit on",
};
const OTHERS = { trust_region: "the trust region", max_loss: "the largest loss allowed" };

/** For a name in a setpoint's explanation. */
export function limitInWords(limit, model) {
  if (model.limits.some(({ name }) => name === limit)) return limit;
  const [, name, side] = limit.match(/^(.+)\.(lower|upper|max_move|operator_limit)$/) ?? [];
  return side ? `${BOUNDS[side]} ${name}` : (OTHERS[limit] ?? limit);
}

/** The limit stands at the same place in every row, with the safe side to its left. */
function closeness(feed, limit) {
  const margins = feed.measurements
    .filter((item) => !item.excluded && !item.flagged)
    .map((item) => item.margins[limit.name] ?? 0);
  const now = feed.latestOf(limit)?.margins[limit.name];
  const next = limit.predicted(feed.setpoint?.predicted) && feed.setpoint.predicted.constraints[limit.name];
  const reach = 1.1 * Math.max(...margins.map(Math.abs), Math.abs(next?.margin ?? 0), 0.1 * Math.abs(limit.bound)) || 1;
  const at = (margin) => LIMIT_AT * (1 - margin / reach);
  const dot = limit.isBroken(feed.latestOf(limit)) ? "now broken" : "now";
  return gauge([["beyond", LIMIT_AT, 1], [dot, at(now)], next && ["next", at(next.margin)]]);
}

export const ruleColumn = {
  title: "Limit",
  number: true,
  cell: (limit) => (limit.isMargin ? `margin ${limit.rule}` : limit.rule),
};

/** Only where ranks differ. It suits any row that has a limit's `name`. */
export const rankColumn = ({ hasRanks, limits }) =>
  hasRanks && {
    title: "Rank",
    number: true,
    cell: ({ name }) => limits.find((limit) => limit.name === name)?.rank ?? MISSING,
  };

export function riskCell(predicted) {
  return predicted?.risk > 0.5 ? mark("alarm", chance(predicted.risk)) : chance(predicted?.risk);
}

function shadowPrices({ model, setpoint }) {
  const prices = Object.entries(setpoint?.explanation.shadow_prices ?? {}).filter(([, price]) => price > 0);
  const worth = prices.slice(0, MOST_PRICES).map(([name, price]) => {
    const owner =
      model.limits.find((limit) => limit.name === name) ??
      model.inputs.find((input) => name.startsWith(`${input.label}.`));
    return [
      `Easing ${limitInWords(name, model)} is worth`,
      `${withUnit(figure(price, 2), model.objective.unit)} per ${owner?.unit ?? "unit"}`,
    ];
  });
  return worth.length > 0 && facts(worth);
}

/** `limits` are those of a best point or a report. */
export function worthTable(model, limits) {
  const amount = (value) => (value ? withUnit(figure(value, 2), model.objective.unit) : MISSING);
  const unitOf = ({ name }) => model.limits.find((limit) => limit.name === name)?.unit;
  const columns = [
    { title: "Limit", cell: ({ name }) => limitInWords(name, model) },
    rankColumn(model),
    { title: "1% easier is worth", number: true, cell: (item) => amount(item.worth_of_one_percent) },
    {
      title: "Back-off",
      number: true,
      cell: (item) => (item.backoff ? withUnit(figure(item.backoff, 2), unitOf(item)) : MISSING),
    },
    { title: "Which costs", number: true, cell: (item) => amount(item.backoff_cost) },
  ];
  return table("What the limits cost", columns, limits);
}

/** What an operator answers for in approving a move. */
export function riskTable({ model, setpoint }) {
  if (!model.limits.length) return null;
  if (!setpoint.predicted) return mark("warning", "There is no prediction yet, so the risk to the limits is unknown.");
  const predicted = (limit) => limit.predicted(setpoint.predicted);
  const columns = [
    { title: "Constraint", cell: (limit) => limit.name },
    rankColumn(model),
    ruleColumn,
    { title: "Predicted", number: true, cell: (limit) => estimate(predicted(limit)) },
    { title: "Unit", class: "unit", cell: (limit) => limit.unit },
    { title: "Risk of breaking it", number: true, cell: (limit) => riskCell(predicted(limit)) },
  ];
  const riskiestFirst = [...model.limits].sort((a, b) => (predicted(b)?.risk ?? 0) - (predicted(a)?.risk ?? 0));
  return table("Risk of the move", columns, riskiestFirst);
}

export function limitsView(feed) {
  const { model, setpoint } = feed;
  if (!model.limits.length)
    return hint(
      Object.keys(model.definition.constraints ?? {}).length
        ? "The plant's constraints are equalities, which every setpoint meets."
        : "The plant has no constraints but the bounds of its inputs.",
    );

  function measured(limit) {
    const latest = feed.latestOf(limit);
    const text = figure(limit.measured(latest));
    return limit.isBroken(latest) ? mark("alarm", text) : text;
  }

  const columns = [
    { title: "Constraint", cell: (limit) => stacked(limit.name, limit.description ?? limit.expression) },
    rankColumn(model),
    { title: "Closeness", class: "roomy", cell: (limit) => closeness(feed, limit) },
    ruleColumn,
    { title: "Measured", number: true, cell: measured },
    { title: "Predicted", number: true, cell: (limit) => estimate(limit.predicted(setpoint?.predicted)) },
    { title: "Unit", class: "unit", cell: (limit) => limit.unit },
    {
      title: "Risk",
      number: true,
      cell: (limit) => (setpoint ? riskCell(limit.predicted(setpoint.predicted)) : MISSING),
    },
  ];
  const order =
    model.hasRanks &&
    hint("When not all limits can be met, relaxable ones give way first, and then the highest rank number.");
  return [table("Limits", columns, model.limits), order, shadowPrices(feed)];
}
