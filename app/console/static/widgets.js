// Parts that every page uses. An abnormal state always has a shape and words as well as a colour.

import { h, render } from "./dom.js";

const LEVEL_NAMES = { alarm: "Alarm", warning: "Warning", action: "Action needed" };

const symbol = (level) =>
  LEVEL_NAMES[level] && h(`span.symbol.${level}`, { role: "img", "aria-label": LEVEL_NAMES[level] });

/** `level` is alarm, warning, action or note. */
export const mark = (level, ...text) => h(`span.mark.${level}`, symbol(level), h("span", text));
export const banner = (level, title, ...rest) =>
  h(`div.banner.${level}`, symbol(level), h("p", h("strong", title), " ", rest));
export const hint = (...text) => h("p.hint", text);
export const button = (text, onclick, attributes = {}) => h("button", { type: "button", onclick, ...attributes }, text);
export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.filter(Boolean).map(([term, value]) => h("div", h("dt", term), h("dd", value))),
  );

export function panel(title, content, ...tools) {
  return h("section.panel", { "aria-label": title }, h("header", h("h2", title), h("div.tools", tools)), content);
}

/** A column is `{title, cell(item), number?, class?}`; a falsy one is left out. The first heads its row. */
export function table(label, columns, items, rowAttributes = () => ({})) {
  const shown = columns.filter(Boolean);
  const classOf = (column) => (column.number ? "number" : column.class);
  // On a phone a row of many cells wraps, and each cell then carries its column's title.
  const titles = shown.map(({ title }) =>
    [title]
      .flat()
      .filter(Boolean)
      .map((part) => part.textContent ?? part)
      .join(", "),
  );
  const cells = (item) =>
    shown.map((column, index) =>
      h(
        index ? "td" : "th",
        { class: classOf(column), scope: !index && "row", "data-title": titles[index] },
        column.cell(item),
      ),
    );
  return h(
    "div.scroller",
    h(
      "table",
      { "aria-label": label, class: shown.length > 3 && "wraps" },
      h(
        "thead",
        h(
          "tr",
          shown.map((column) => h("th", { scope: "col", class: classOf(column) }, column.title)),
        ),
      ),
      h(
        "tbody",
        items.map((item) => h("tr", rowAttributes(item), cells(item))),
      ),
    ),
  );
}

/** A name, with something quieter beneath it. */
export const stacked = (main, detail) => [h("span", main), detail && h("small", detail)];

/** `options` are [value, text] pairs. */
export function select(options, chosen, onchange) {
  const items = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("select", { onchange: (event) => onchange?.(event.target.value) }, items);
}

let lastId = 0;
export const uniqueId = () => `part-${++lastId}`;

export function labelled(text, control, layout = "field") {
  control.id ||= uniqueId();
  return h(`div.${layout}`, h("label", { for: control.id }, text), control);
}

/** A bar from 0 to 1. Each of `marks` is [class, position], or [class, from, to] for a stretch. */
export function gauge(marks) {
  const percent = (share) => `${(100 * Math.min(1, Math.max(0, share))).toFixed(1)}%`;
  const parts = marks
    .filter((item) => item && item.slice(1).every(Number.isFinite))
    .map(([kind, from, to]) =>
      h("i", { class: kind, style: { left: percent(from), right: to === undefined ? "" : percent(1 - to) } }),
    );
  return h("div.gauge", { "aria-hidden": "true" }, parts);
}

/** What the signs of a chart mean, as [class, text] pairs. */
export const legend = (pairs) =>
  h(
    "ul.legend",
    pairs.filter(Boolean).map(([kind, text]) => h("li", h("i", { class: kind }), text)),
  );

let announcementTimer;

/** Confirms an action, on the screen and to a screen reader. */
export function announce(text, level = "note") {
  const region = document.getElementById("announcement");
  render(region, h("p", mark(level, text)));
  clearTimeout(announcementTimer);
  announcementTimer = setTimeout(() => render(region), level === "note" ? 5000 : 15000);
}
