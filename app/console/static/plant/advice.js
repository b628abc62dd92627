// What detection finds in an uploaded file: each tag's trend with the steady periods shaded, and settings that suit it.

import { send, session } from "../api.js";
import { ChartGrid, INK, SHADE, around, axis } from "../charts/chart.js";
import { TICK_FORMATS } from "../charts/timeline.js";
import { h, render } from "../dom.js";
import { counted, duration, localTime, titled } from "../format.js";
import { confirmWithReason } from "../forms.js";
import { announce, button, hint, legend, panel, table } from "../widgets.js";

const MOST_TRENDS = 60;
const FINDINGS = { present: "The plant's settings", suggested: "Suggested settings" };
const inWords = (value) => (value === null ? "not set" : String(value));
const SUGGESTION_COLUMNS = [
  { title: "Setting", class: "tight", cell: (item) => item.field },
  { title: "Now", class: "tight", cell: (item) => inWords(item.present) },
  { title: "Suggested", class: "tight", cell: (item) => inWords(item.value) },
  { title: "Why", cell: (item) => item.why },
];

/** One trace for all periods, since thousands of shapes are slow to draw. */
function shading(periods, [low, high]) {
  return {
    x: periods.flatMap(({ start, end }) => [...[start, start, end, end, start].map(localTime), null]),
    y: periods.flatMap(() => [low, high, high, low, low, null]),
    mode: "lines",
    fill: "toself",
    fillcolor: SHADE,
    line: { color: SHADE, width: 1 },
    hoverinfo: "skip",
  };
}

function trendFigure(trend, advice, periods) {
  const range = around(trend.values);
  const samples = {
    x: trend.times_ms.map(localTime),
    y: trend.values,
    mode: trend.is_lab ? "markers" : "lines",
    line: { color: INK, width: 1, shape: "hv" },
    marker: { color: INK },
    hoverinfo: "x+y",
  };
  return {
    title: titled(trend.variable, trend.unit),
    note: trend.role.slice(0, -1),
    summary: `The trend of ${trend.variable}, with ${counted(periods.length, "steady period")} shaded`,
    traces: [periods.length > 0 && shading(periods, range), samples],
    layout: {
      xaxis: axis({ type: "date", range: [advice.start, advice.end].map(localTime), tickformatstops: TICK_FORMATS }),
      yaxis: axis({ range, automargin: false }),
      margin: { l: 60, r: 12, t: 6, b: 24 },
    },
  };
}

function summary({ periods }) {
  const seconds = periods.reduce((sum, { start, end }) => sum + (Date.parse(end) - Date.parse(start)) / 1000, 0);
  return periods.length ? `${counted(periods.length, "period")}, ${duration(seconds)}` : "no period";
}

/** `onChanged` is called once the plant has taken the suggested settings. */
export function advicePanel(feed, signal, onChanged) {
  const [choice, settings, charts] = [h("div.flow"), h("div.flow"), new ChartGrid(signal)];
  charts.element.classList.add("stacked");
  const element = panel("Steady periods", [choice, charts.element, settings]);
  element.hidden = true;

  function adopt(advice) {
    confirmWithReason({
      title: `Use the suggested settings for ${feed.id}?`,
      content: h("p", "They go into the definition, and apply to live data too. Measurements that exist are kept."),
      confirm: "Use them",
      async act(reason) {
        await send("PATCH", feed.path(), { json: advice.patch, query: { reason } });
        announce("The plant has the suggested settings.");
        feed.refresh();
        onChanged();
      },
    });
  }

  function show(advice, shown = "present") {
    element.hidden = !advice;
    if (!advice) return charts.show([]);
    const differs = advice.suggestions.some((item) => item.value !== item.present);
    const switches = (differs ? Object.keys(FINDINGS) : ["present"]).map((name) =>
      button(`${FINDINGS[name]}: ${summary(advice[name])}`, () => show(advice, name), {
        "aria-pressed": String(name === shown),
      }),
    );
    const { obstacles, periods } = advice[shown];
    render(
      choice,
      h("div.buttons", h("div.segments", { role: "group", "aria-label": "Shade the periods found with" }, switches)),
      obstacles.length > 0 &&
        h(
          "ul.notes",
          obstacles.map((sentence) => h("li", `${sentence}.`)),
        ),
      legend([["band", "Steady: each period is one measurement"]]),
    );
    charts.show(advice.trends.slice(0, MOST_TRENDS).map((trend) => trendFigure(trend, advice, periods)));
    const action = session.can("engineer")
      ? h(
          "div.buttons",
          button("Use the suggested settings…", () => adopt(advice)),
        )
      : hint("Changing them needs an engineer's key.");
    render(
      settings,
      advice.trends.length > MOST_TRENDS &&
        hint(`${counted(advice.trends.length - MOST_TRENDS, "more trend")} not shown.`),
      advice.suggestions.length > 0 && table("Suggested settings", SUGGESTION_COLUMNS, advice.suggestions),
      differs && action,
    );
  }

  return { element, show };
}
