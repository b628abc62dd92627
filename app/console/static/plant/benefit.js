// What the plant has gained over its baseline in a period, how it was run, and what its limits cost.

import { get, send, session } from "../api.js";
import { bandTraces, timeAxis } from "../charts/band.js";
import { Chart, axis } from "../charts/chart.js";
import { h, render } from "../dom.js";
import { MISSING, counted, dateTime, duration, sentenceCase, total, withUnit } from "../format.js";
import { FormError, dialog, field, inputNamed } from "../forms.js";
import { sparingly } from "../live.js";
import { announce, banner, button, facts, hint, labelled, legend, panel, table } from "../widgets.js";
import { benefitText } from "./attention.js";
import { worthTable } from "./limits.js";
import { pointText } from "./model.js";
import { onOffView, planTest } from "./onoff.js";
import { readValues, valueFields } from "./value-fields.js";

const time = (seconds) => (seconds ? duration(seconds) : "None");

function summaryView({ from, to, benefit, notes }) {
  const hasHandMoves = Boolean(benefit.from_hand_moves.mean || benefit.from_hand_moves.sd);
  return [
    facts([
      ["Benefit from setpoints", h("strong", benefitText(benefit.from_setpoints, benefit.unit))],
      hasHandMoves && ["From moves by hand", benefitText(benefit.from_hand_moves, benefit.unit)],
      hasHandMoves && ["Both together", benefitText(benefit.total, benefit.unit)],
      benefit.measurements > 0 && [
        "Lost below the baseline, included",
        benefit.below_baseline ? withUnit(total({ mean: benefit.below_baseline }), benefit.unit) : "None",
      ],
      benefit.start_costs > 0 && [
        "Cost of starts, included",
        withUnit(total({ mean: benefit.start_costs }), benefit.unit),
      ],
      ["Counted", `${counted(benefit.measurements, "measurement")}, ${duration(benefit.seconds_counted)}`],
    ]),
    hint(
      `From ${dateTime(from)} to ${dateTime(to)}. Against the baseline at the same disturbances and prices, ± one standard deviation.`,
    ),
    notes.map((note) => banner("note", "", note)),
  ];
}

function runningView(report) {
  const {
    seconds_in_mode: modes,
    seconds_past_limit: past,
    seconds_on_ramps: ramps,
    benefit,
    proposals,
    alarms,
  } = report;
  const modeColumns = [
    { title: "Mode", cell: ([mode]) => sentenceCase(mode) },
    { title: "Time", number: true, cell: ([, seconds]) => time(seconds) },
    {
      title: "Gain, with moves by hand",
      number: true,
      cell: ([mode]) => benefitText(benefit.by_mode[mode], benefit.unit),
    },
  ];
  const limitColumns = [
    { title: "Limit", cell: ([name]) => name },
    { title: "Time past it, estimated", number: true, cell: ([, seconds]) => time(seconds) },
    Object.keys(ramps).length > 0 && {
      title: "Besides, while changing grade",
      number: true,
      cell: ([name]) => time(ramps[name] ?? 0),
    },
  ];
  const alarmColumns = [
    { title: "Alarm", cell: ({ kind, variable }) => [sentenceCase(kind), variable].filter(Boolean).join(": ") },
    { title: "Times", number: true, cell: ({ count }) => count },
    { title: "In all", number: true, cell: ({ seconds }) => time(seconds) },
  ];
  return [
    table("Modes", modeColumns, Object.entries(modes)),
    facts(Object.entries(report.seconds_in_grade).map(([grade, seconds]) => [`In the grade ${grade}`, time(seconds)])),
    facts(["made", "approved", "rejected"].map((name) => [`Proposals ${name}`, String(proposals[name])])),
    Object.keys(past).length > 0 && table("Time past each limit", limitColumns, Object.entries(past)),
    alarms.length ? table("Alarms", alarmColumns, alarms) : hint("There was no alarm."),
  ];
}

function baselineView(model, baselines) {
  if (!baselines.length) return hint("It is fixed when the plant is first switched on.");
  const columns = [
    { title: "Set at", class: "tight", cell: (item) => dateTime(item.set_at) },
    baselines.some(({ grade }) => grade) && { title: "Grade", class: "tight", cell: (item) => item.grade },
    { title: "Inputs", class: "prose", cell: (item) => pointText(model, item.inputs) || MISSING },
    { title: "Why", class: "prose", cell: (item) => (item.reason ? `${item.set_by}: ${item.reason}` : "Switched on") },
  ];
  return table("Baselines", columns, baselines);
}

function changeBaseline(feed) {
  const { inputs } = feed.model;
  const retroactive = h("input", { type: "checkbox" });
  dialog({
    title: "Change the baseline?",
    content: [
      h("p", "The benefit is counted against this point from now on. The event log records the change."),
      feed.plant.definition.grades && hint(`It holds for the present grade: ${feed.plant.grade ?? "none"}.`),
      valueFields("Inputs", inputs, (input) => input.of(feed.latest?.inputs)),
      h("label.check", retroactive, "Count the past against it too"),
      field("Reason", "reason", { maxlength: 2000 }),
    ],
    confirm: "Change the baseline",
    async submit(form) {
      const reason = inputNamed(form, "reason").value.trim();
      const json = { inputs: readValues(form, inputs).inputs, reason, retroactive: retroactive.checked };
      if (!reason) throw new FormError("", [{ field: "reason", message: "Say why, for the event log." }]);
      await send("PUT", feed.path("baseline"), { json });
      announce("The baseline is changed.");
      feed.refresh();
    },
  });
}

export function benefitTab(feed, signal) {
  const [summary, limits, running, baseline, tests] = Array.from({ length: 5 }, () =>
    h("div.flow", hint("Working it out…")),
  );
  const chart = new Chart(signal);
  const [first, last] = [0, 1].map(() => h("input", { type: "date", onchange: () => update({ byUser: true }) }));
  /** Whole days in the browser's zone, with the last one included. */
  const midnight = ({ value }, days) => {
    const date = new Date(`${value}T00:00`);
    return value ? new Date(date.setDate(date.getDate() + days)).toJSON() : undefined;
  };

  function draw(report) {
    const { cumulative, unit, baselines } = report.benefit;
    render(summary, summaryView(report));
    chart.element.hidden = !cumulative.length;
    chart.show({
      title: withUnit("Cumulative gain from setpoints", unit && `(${unit})`),
      summary: "The gain over the baseline, added up over time.",
      isTall: true,
      traces: bandTraces(
        cumulative.map((point) => ({ time: point.time, ...point.from_setpoints })),
        (point) => benefitText(point, unit),
      ),
      layout: { xaxis: timeAxis(), yaxis: axis({ zeroline: true, exponentformat: "SI", minexponent: 3 }) },
    });
    const where = hint("At the best point known when the period ended.");
    render(limits, report.limits.length ? [worthTable(feed.model, report.limits), where] : hint("No limit binds."));
    render(running, runningView(report));
    render(baseline, baselineView(feed.model, baselines));
    render(tests, onOffView(feed, report.onoff_tests));
  }

  const load = sparingly(async () => {
    const period = { from: midnight(first, 0), to: midnight(last, 1) };
    const report = await get(feed.path("report"), period, 900).catch((error) => ({ error }));
    if (signal.aborted) return true;
    if (report.error) {
      render(summary, banner("warning", "No report.", report.error.message));
      for (const part of [limits, running, baseline, tests]) render(part);
      chart.element.hidden = true;
    } else draw(report);
    return !report.error?.isOutage;
  }, signal);

  function update(options) {
    const changes = feed.events.findLast(({ kind }) => kind === "baseline_changed")?.id;
    load(`${feed.plant.revision} ${changes} ${first.value} ${last.value}`, options);
  }

  const key = legend([["band", "± 2 sd"]]);
  const mayChange = session.can("engineer") && !feed.plant.archived_at;
  const plan = mayChange && button("Plan a test…", () => planTest(feed));
  const change = mayChange && button("Change…", () => changeBaseline(feed));
  const element = h(
    "div.columns.live",
    h(
      "div.stack",
      panel(
        "Benefit",
        [summary, chart.element, key],
        labelled("From", first, "inline"),
        labelled("To", last, "inline"),
      ),
      panel("On/off tests", tests, plan),
      panel("Baseline", baseline, change),
    ),
    h("div.stack", panel("What the limits cost", limits), panel("How it was run", running)),
  );
  return { element, update };
}
