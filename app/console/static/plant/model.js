// A definition as the pages need it: vectors written out, shorthand filled in, and limits in the engineer's terms.

import { duration, figure, isNumber, plain, resolved, withUnit } from "../format.js";
import { doubtOf } from "./doubts.js";

/** One scalar, or one element of a vector. */
class Variable {
  constructor(section, name, spec, index) {
    const own = (value) => (Array.isArray(value) ? value[index] : value);
    const [least, upper, mayStop] = [spec.lower, spec.upper, spec.may_stop].map(own);
    // A unit with one load goes between that and 0.
    const lower = mayStop && least === upper ? 0 : least;
    Object.assign(this, { section, name, spec, index, unit: spec.unit, lower, upper, mayStop: Boolean(mayStop) });
    this.label = index === null ? name : `${name}[${index}]`;
    this.path = [section, name, ...(index === null ? [] : [index])].join(".");
    this.span = upper - lower;
    this.alarms = [];
    this.tag = Array.isArray(spec.tag) ? spec.tag[index ?? 0] : spec.tag;
  }

  /** Its value in a name-to-value object, which may be older than the definition. Null if there is none. */
  of(values) {
    const value = this.index === null ? values?.[this.name] : values?.[this.name]?.[this.index];
    return isNumber(value) ? value : null;
  }

  /** Its value in a measurement, unless someone has withdrawn that reading. */
  reading(measurement) {
    return Object.hasOwn(measurement.withdrawn, this.name) ? null : this.of(measurement[this.section]);
  }

  doubt(measurement) {
    return measurement ? doubtOf(this, measurement, this.alarms) : null;
  }

  show(value) {
    return this.span > 0 ? resolved(value, this.span / 500) : figure(value);
  }

  share(value) {
    return isNumber(value) ? (value - this.lower) / this.span : NaN;
  }

  isStoppedAt(value) {
    return this.mayStop && isNumber(value) && Math.abs(value) < (this.lower || this.upper) / 2;
  }
}

function variablesOf(definition, section) {
  return Object.entries(definition[section] ?? {}).flatMap(([name, spec]) => {
    const indexes = spec?.size ? [...Array(spec.size).keys()] : [null];
    return indexes.map((index) => new Variable(section, name, spec ?? {}, index));
  });
}

function namedIn(expression, variables) {
  const terms = [...expression.matchAll(/([\p{L}_][\p{L}\p{N}_]*)(?:\s*\[\s*(-?\d+)\s*\])?/gu)];
  const isAt = ({ index, spec }, at) => at === undefined || index === (Number(at) + spec.size) % spec.size;
  return variables.filter((variable) => terms.some(([, name, at]) => name === variable.name && isAt(variable, at)));
}

/** The gravest doubt about the readings that a value is worked out from. */
function doubtAmong(variables, measurement) {
  const doubts = variables.map((variable) => variable.doubt(measurement)).filter(Boolean);
  return doubts.find(({ isUntrue }) => isUntrue) ?? doubts[0] ?? null;
}

/** The name-to-value object that the API takes. */
export function pack(variables, valueOf) {
  const packed = (group) => (group[0].index === null ? valueOf(group[0]) : group.map(valueOf));
  return Object.fromEntries(byName(variables).map((group) => [group[0].name, packed(group)]));
}

/** The elements of each vector together. */
export function byName(variables) {
  const groups = new Map();
  for (const variable of variables) groups.set(variable.name, [...(groups.get(variable.name) ?? []), variable]);
  return [...groups.values()];
}

/** The API speaks of margins. One side against a constant is shown as a value and its limit; any other as a margin. */
class Limit {
  constructor(name, spec, definition, unitOf, variables) {
    this.variables = namedIn(spec.expression, variables);
    this.grade = definition.grade;
    Object.assign(this, { name, expression: spec.expression, description: spec.description, rank: spec.rank ?? 1 });
    const [left, comparison, right, ...more] = spec.expression.split(/(<=|>=)/).map((part) => part.trim());
    const constant = (text) => (isNumber(definition.parameters?.[text]) ? definition.parameters[text] : Number(text));
    const side = more.length ? -1 : [right, left].findIndex((text) => isNumber(constant(text)));
    this.noise = 0;
    this.sides = [left, comparison, right];
    this.isMargin = side < 0;
    this.isOneSided = !more.length;
    this.subject = this.isMargin ? "margin" : [left, right][side];
    this.bound = this.isMargin ? 0 : constant([right, left][side]);
    this.isUpper = !this.isMargin && (comparison === "<=") === (side === 0);
    this.unit = spec.unit ?? unitOf(more.length ? right : left) ?? unitOf(right);
    this.window = typeof spec.averaged_over === "number" ? duration(spec.averaged_over) : spec.averaged_over;
    this.rule = `${this.isUpper ? "≤" : "≥"} ${plain(this.bound)}${this.window ? ` over ${this.window}` : ""}`;
  }

  /** Whether the bound is written as a number, and not as a parameter. */
  get isLiteral() {
    return !this.isMargin && this.sides.some((side) => side !== this.subject && Number(side) === this.bound);
  }

  withBound(bound) {
    return `${this.subject} ${this.isUpper ? "<=" : ">="} ${bound}`;
  }

  value(margin) {
    if (!isNumber(margin)) return null;
    return this.isUpper ? this.bound - margin : this.bound + margin;
  }

  measured(measurement) {
    return this.value(measurement?.margins[this.name]);
  }

  /** Where the limit stood in a measurement's own grade; null if that had no such limit, or nothing was read. */
  boundAt(measurement) {
    if (measurement.grade === this.grade) return this.bound;
    const [now, then] = [measurement.margins[this.name], measurement.margins_then?.[this.name]];
    return isNumber(now) && isNumber(then) ? this.bound + (this.isUpper ? then - now : now - then) : null;
  }

  /** In its own grade, with the deadband of the service's list. One reading breaks no limit on a rolling mean. */
  isBroken(measurement) {
    const margins = measurement?.grade === this.grade ? measurement.margins : measurement?.margins_then;
    return !this.window && margins?.[this.name] < -2.5 * this.noise && !this.doubt(measurement)?.isUntrue;
  }

  doubt(measurement) {
    return doubtAmong(this.variables, measurement);
  }

  /** `{mean, sd, risk}`, or null. */
  predicted(prediction) {
    const item = prediction?.constraints[this.name];
    return isNumber(item?.margin) && !item.resting
      ? { mean: this.value(item.margin), sd: item.sd, risk: item.violation_probability }
      : null;
  }
}

function merged(target, patch) {
  if (patch?.constructor !== Object) return patch;
  const entries = new Map(target?.constructor === Object ? Object.entries(target) : []);
  for (const [key, value] of Object.entries(patch))
    if (value === null) entries.delete(key);
    else entries.set(key, merged(entries.get(key), value));
  return Object.fromEntries(entries);
}

/** The definition that holds under a grade, or under none. */
function inGrade(definition, grade) {
  const patch = Object.entries(definition.grades?.[grade] ?? {}).filter(([, section]) => section && grade !== null);
  return { ...merged(definition, Object.fromEntries(patch)), grade };
}

export function describe(written, grade = null) {
  const definition = inGrade(written, grade);
  const [inputs, outputs, disturbances] = ["inputs", "outputs", "disturbances"].map((name) =>
    variablesOf(definition, name),
  );
  const all = [...inputs, ...disturbances, ...outputs];
  const unitOf = (text) => all.find((variable) => variable.name === text.replace(/\[-?\d+\]$/, ""))?.unit;
  const { maximize, minimize, name, unit } = definition.objective;
  const expression = String(maximize ?? minimize).trim();
  const ofTheObjective = namedIn(expression, all);
  return {
    definition,
    inputs,
    outputs,
    disturbances,
    all,
    free: inputs.filter((input) => input.span > 0),
    // Every setpoint meets an equality, so it has no margin to show.
    limits: Object.entries(definition.constraints ?? {})
      .filter(([, spec]) => !spec.expression.includes("=="))
      .map(([name, spec]) => new Limit(name, spec, definition, unitOf, all)),
    objective: {
      expression,
      name: name || (expression.length <= 24 ? expression : "objective"),
      unit: unit ?? unitOf(expression),
      doubt: (measurement) => doubtAmong(ofTheObjective, measurement),
      isMaximized: (maximize ?? null) !== null,
    },
    hasRanks: new Set(Object.values(definition.constraints ?? {}).map((spec) => spec.rank ?? 1)).size > 1,
    isBatch: definition.model?.kind === "batch",
  };
}

/** The point that a setpoint's reason and prediction speak of. */
export const target = (setpoint) => setpoint?.proposal?.inputs ?? setpoint?.inputs;

/** The largest difference between two points, as a share of an input's range. */
export function distance(model, first, second) {
  return Math.max(
    0,
    ...model.free.map((input) => Math.abs(input.share(input.of(first)) - input.share(input.of(second)))),
  );
}

/** Such as `F_B 4.61 kg/s, T_r 80.9 degC`, for the inputs that the point has. */
export const pointText = (model, point) =>
  model.inputs
    .filter((input) => input.of(point) !== null)
    .map((input) => `${input.label} ${withUnit(input.show(input.of(point)), input.unit)}`)
    .join(", ");
