// Numbers and times as an operator reads them. Times are in the browser's zone.

export const MISSING = "–";
export const isNumber = Number.isFinite;

const withMinus = (text) => (Number(text) === 0 ? text.replace("-", "") : text.replace(/^-/, "−"));
const magnitude = (value) => Math.floor(Math.log10(Math.abs(value)));

export function figure(value, digits = 4) {
  if (!isNumber(value)) return MISSING;
  if (value === 0) return "0";
  const power = magnitude(value);
  if (power < -5 || power > 8) return withMinus(value.toExponential(digits - 1));
  return withMinus(value.toFixed(Math.max(0, digits - 1 - power)));
}

/** With just enough decimals to show a change of `step`. */
export function resolved(value, step) {
  if (!isNumber(value) || !(step > 0)) return figure(value);
  const decimals = -magnitude(step);
  return decimals > 8 || Math.abs(value) >= 1e9 ? figure(value, 6) : withMinus(value.toFixed(Math.max(0, decimals)));
}

export const plain = (value) => withMinus(String(Number(value.toPrecision(7))));
export const signed = (text) => (/^[\d.]*[1-9]/.test(text) ? `+${text}` : text);
export const withUnit = (text, unit) => (unit && text !== MISSING ? `${text} ${unit}` : text);
export const titled = (name, unit) => (unit ? `${name} (${unit})` : name);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const sentenceCase = (text) => text.charAt(0).toUpperCase() + text.slice(1).replaceAll("_", " ");

export function estimate(value) {
  if (!isNumber(value?.mean)) return MISSING;
  const { mean, sd } = value;
  if (!(sd > Math.max(Math.abs(mean) * 1e-6, 1e-30))) return figure(mean);
  return `${resolved(mean, sd / 3)} ± ${resolved(sd, sd / 3)}`;
}

/** A sum of money or product, with its thousands marked. */
export function total(value) {
  if (!isNumber(value?.mean)) return MISSING;
  if (!value.mean && !value.sd) return "None";
  const rounded = (number, digits) => withMinus(number.toLocaleString("en", { maximumSignificantDigits: digits }));
  return value.sd ? `${rounded(value.mean, 3)} ± ${rounded(value.sd, 2)}` : rounded(value.mean, 3);
}

export function chance(probability) {
  if (!isNumber(probability)) return MISSING;
  if (probability < 0.001) return "< 0.1%";
  return probability > 0.99 ? "> 99%" : `${(100 * probability).toFixed(probability < 0.1 ? 1 : 0)}%`;
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} d`;
}

/** Such as `2025-03-03 08:00:00.000`. */
export function localTime(time) {
  const date = new Date(time);
  return new Date(date - 60000 * date.getTimezoneOffset()).toISOString().slice(0, 23).replace("T", " ");
}

export const dateTime = (time) => (time ? localTime(time).slice(0, 19) : MISSING);

/** Without the date, if that is today. */
export function clock(time) {
  const text = dateTime(time);
  return text.startsWith(localTime(Date.now()).slice(0, 10)) ? text.slice(11) : text;
}

/** Throws a message for the user rather than guess. */
export function parseNumber(typed) {
  const text = typed.trim().replace("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new Error(`Write ${text.replace(",", "")} or ${text.replace(",", ".")}: the comma could mean either.`);
  }
  const value = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text.replace(",", ".")) : NaN;
  if (!isNumber(value)) throw new Error("Give one number, such as 12.5, with no unit.");
  return value;
}
