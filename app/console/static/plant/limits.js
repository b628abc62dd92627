// Each constraint against its limit: as measured, and as predicted for the next setpoint.

import { h } from "../dom.js";
import { MISSING, chance, clock, estimate, figure, plain, withUnit } from "../format.js";
import { facts, gauge, hint, mark, stacked, table } from "../widgets.js";
import { withDoubt } from "./doubts.js";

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

const isOnItsWay = (feed, limit) => feed.plant.state.on_the_ramp.includes(limit.name);

/** The limit stands at the same place in every row, with the safe side to its left. */
function closeness(feed, limit) {
  const margins = feed.measurements
    .filter((item) => !item.excluded && !item.flagged)
    .map((item) => item.margins[limit.name] ?? 0);
  const latest = feed.latestOf(limit);
  const now = limit.doubt(latest)?.isUntrue ? NaN : latest?.margins[limit.name];
  const next = limit.predicted(feed.setpoint?.predicted) && feed.setpoint.predicted.constraints[limit.name];
  const reach = 1.1 * Math.max(...margins.map(Math.abs), Math.abs(next?.margin ?? 0), 0.1 * Math.abs(limit.bound)) || 1;
  const at = (margin) => LIMIT_AT * (1 - margin / reach);
  const dot = limit.isBroken(latest) && !isOnItsWay(feed, limit) ? "now broken" : "now";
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

/** As in the benefit report, for 1% of the limit. A limit of 0 is eased by one of its units. */
function worthOfEasing({ model, setpoint }, name, price) {
  const worth = setpoint.explanation.worth_of_one_percent?.[name];
  const owner =
    model.limits.find((limit) => limit.name === name) ?? model.inputs.find(({ label }) => name.startsWith(`${label}.`));
  const step = worth ? Number((worth / price).toPrecision(2)) : 1;
  const unit = owner?.unit === "%" ? `percentage point${step === 1 ? "" : "s"}` : owner?.unit;
  const by = worth ? `1% (${withUnit(plain(step), unit)})` : withUnit("1", unit);
  return [
    `Easing ${limitInWords(name, model)} by ${by} is worth`,
    withUnit(figure(worth ?? price, 2), model.objective.unit),
  ];
}

function shadowPrices(feed) {
  const prices = Object.entries(feed.setpoint?.explanation.shadow_prices ?? {}).filter(([, price]) => price > 0);
  return (
    prices.length > 0 && facts(prices.slice(0, MOST_PRICES).map(([name, price]) => worthOfEasing(feed, name, price)))
  );
}

/** `limits` are those of a best point or a report. */
export function worthTable(model, limits) {
  const amount = (value) => (value ? withUnit(figure(value, 2), model.objective.unit) : MISSING);
  const unitOf = ({ name }) => model.limits.find((limit) => limit.name === name)?.unit;
  const onePercent = (item) =>
    item.worth_of_one_percent &&
    `1% is ${withUnit(figure(item.worth_of_one_percent / item.shadow_price, 2), unitOf(item))}`;
  const columns = [
    { title: "Limit", cell: ({ name }) => limitInWords(name, model) },
    rankColumn(model),
    {
      title: "Easing it by 1% is worth",
      number: true,
      cell: (item) => stacked(amount(item.worth_of_one_percent), onePercent(item)),
    },
    {
      title: "Back-off",
      number: true,
      cell: (item) => (item.backoff ? withUnit(figure(item.backoff, 2), unitOf(item)) : MISSING),
    },
    { title: "The back-off costs", number: true, cell: (item) => amount(item.backoff_cost) },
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

/** The latest reading, and why it may look other than its mark says. */
function measuredCell(feed, limit) {
  const latest = feed.latestOf(limit);
  const [text, doubt] = [figure(limit.measured(latest)), limit.doubt(latest)];
  const isPast = latest?.margins[limit.name] < 0;
  if (isPast && isOnItsWay(feed, limit) && !doubt) return stacked(text, "on its way");
  if (limit.isBroken(latest)) return stacked(mark("alarm", text), doubt?.text);
  if (doubt) return withDoubt(text, doubt);
  const isLost = feed.plant.state.alarms.some(
    ({ kind, variable }) => kind === "output_missing" && limit.variables.some(({ label }) => label === variable),
  );
  if (latest && isLost) return withDoubt(text, { text: `no reading since ${clock(latest.time)}` });
  if (limit.window) return stacked(text, latest && "one reading");
  if (isPast) return stacked(text, latest.grade === limit.grade ? "within noise" : "in the last grade");
  return stacked(text, latest && latest !== feed.latest && `at ${clock(latest.time)}`);
}

/** Equalities have no margin, and so no row. */
function equalitiesNote({ model, plant }) {
  const equalities = Object.entries(model.definition.constraints ?? {}).filter(([, spec]) =>
    spec.expression.includes("=="),
  );
  return equalities.map(([name, { expression }]) =>
    plant.state.limits_broken.includes(name)
      ? h("p", mark("alarm", `${name} (${expression}) was missed at the last measurement.`))
      : hint(`${name} (${expression}) is an equality, which setpoints meet whenever they can.`),
  );
}

export function limitsView(feed) {
  const { model, setpoint } = feed;
  const equalities = equalitiesNote(feed);
  if (!model.limits.length)
    return equalities.length ? equalities : hint("The plant has no constraints but the bounds of its inputs.");

  function risk(limit) {
    const predicted = limit.predicted(setpoint?.predicted);
    return isOnItsWay(feed, limit) ? chance(predicted?.risk) : riskCell(predicted);
  }

  const columns = [
    { title: "Constraint", cell: (limit) => stacked(limit.name, limit.description ?? limit.expression) },
    rankColumn(model),
    { title: "Closeness", class: "roomy", cell: (limit) => closeness(feed, limit) },
    ruleColumn,
    { title: "Measured", number: true, cell: (limit) => measuredCell(feed, limit) },
    { title: "Predicted", number: true, cell: (limit) => estimate(limit.predicted(setpoint?.predicted)) },
    { title: "Unit", class: "unit", cell: (limit) => limit.unit },
    { title: "Risk", number: true, cell: risk },
  ];
  const order =
    model.hasRanks &&
    hint("When not all limits can be met, relaxable ones give way first, and then the highest rank number.");
  return [table("Limits", columns, model.limits), equalities, order, shadowPrices(feed)];
}
