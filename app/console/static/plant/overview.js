import { session } from "../api.js";
import { ChartGrid } from "../charts/chart.js";
import { mapPanel } from "../charts/map.js";
import { profiles } from "../charts/profiles.js";
import { Timeline, isBunched } from "../charts/timeline.js";
import { inputTrends, limitTrends, objectiveTrend } from "../charts/trends.js";
import { h, render } from "../dom.js";
import { button, labelled, legend, panel, select } from "../widgets.js";
import { headingPanel, isOnTheMove } from "./dynamics.js";
import { eventTable } from "./events.js";
import { enterMeasurement } from "./lab.js";
import { limitsView } from "./limits.js";
import { setpointView } from "./setpoint.js";
import { steadyView } from "./steady.js";
import { unitsView } from "./units.js";

const SIZES = [20, 50, 200, 1000];

function firstSteps(feed) {
  if (!session.can("operator"))
    return h("p", "Charts appear with the first measurement. An operator's key can add one.");
  return h(
    "ul.steps",
    h(
      "li",
      h("a", { href: `#/plants/${feed.id}/upload` }, "Upload a historian file"),
      " to learn from what the plant has already done.",
    ),
    h(
      "li",
      "Or run the plant until it is steady, and ",
      button("enter a measurement", () => enterMeasurement(feed), { class: "link" }),
      ".",
    ),
    h(
      "li.aside",
      "For a closed loop, have the historian post samples, or run ",
      h("code", "rto bridge"),
      " against the control system.",
    ),
  );
}

export function overviewTab(feed, signal) {
  const [setpoint, units, limits, steady, events, steps, trendKey] = Array.from({ length: 7 }, () => h("div.flow"));
  const [objective, constraints, inputs, stages] = Array.from({ length: 4 }, () => new ChartGrid(signal));
  const map = mapPanel(feed, signal);
  const heading = headingPanel(feed, signal);
  const waiting = panel(isOnTheMove(feed.plant) ? "Readings" : "Steady state", steady);
  let axis = isBunched(feed.measurements) ? "order" : "time";
  let drawn;

  const tools = [
    labelled(
      "Latest",
      select(
        SIZES.map((size) => [size, size]),
        feed.size,
        (size) => {
          feed.size = Number(size);
          feed.refresh();
        },
      ),
      "inline",
    ),
    labelled(
      "By",
      select(
        [
          ["time", "time"],
          ["order", "order"],
        ],
        axis,
        (chosen) => {
          axis = chosen;
          update();
        },
      ),
      "inline",
    ),
  ];
  const dots = [
    ["now", "measured"],
    ["next", "next"],
  ];
  const panels = {
    units: panel("Units", units),
    steps: panel("Give the plant its first data", steps),
    objective: panel("Objective", [objective.element, trendKey], tools),
    map: map.element,
    stages: panel(
      "Stage profiles",
      stages.element,
      legend([
        ["line", "last measured"],
        ["dotted", "next"],
        ["limit", "limit"],
      ]),
    ),
    constraints: panel(
      "Constraints over time",
      constraints.element,
      legend([...dots, ["band", "predicted ± 2 sd"], ["beyond", "past the limit"], ["aside", "set aside"]]),
    ),
    inputs: panel("Inputs over time", inputs.element, legend([...dots, ["limit", "bound"]])),
  };
  const element = h(
    "div.stack.live",
    panels.steps,
    h(
      "div.columns",
      h("div.stack", panel("Setpoint", setpoint, legend(dots)), panels.units, panel("Limits", limits), waiting),
      h("div.stack", panels.objective, panels.map),
    ),
    heading.element,
    panels.stages,
    panels.constraints,
    panels.inputs,
    panel("Latest events", events, h("a", { href: `#/plants/${feed.id}/events` }, "All events")),
  );

  function drawCharts() {
    const timeline = new Timeline(feed, axis);
    const figures = {
      objective: [objectiveTrend(timeline)],
      stages: profiles(feed),
      constraints: limitTrends(timeline),
      inputs: inputTrends(timeline),
    };
    for (const [name, grid] of Object.entries({ objective, stages, constraints, inputs })) {
      const shown = feed.measurements.length || name === "stages" ? figures[name] : [];
      panels[name].hidden = !shown.length;
      grid.show(shown);
    }
    const hasSetAside = feed.measurements.some((item) => item.excluded || item.flagged);
    render(
      trendKey,
      legend([
        ...dots,
        ["band", "predicted ± 2 sd"],
        feed.hasBrokenLimit && ["now broken", "past a limit"],
        hasSetAside && ["aside", "set aside"],
      ]),
    );
  }

  function update() {
    panels.steps.hidden = feed.measurements.length > 0 || Boolean(feed.plant.archived_at);
    render(steps, firstSteps(feed));
    render(setpoint, setpointView(feed));
    render(units, unitsView(feed));
    panels.units.hidden = !units.hasChildNodes();
    render(limits, limitsView(feed));
    render(steady, steadyView(feed.plant.state.steady_state));
    render(events, eventTable(feed.model, feed.events.slice(-5).reverse(), { brief: true }));
    if (drawn !== `${feed.stamp} ${axis}`) drawCharts();
    drawn = `${feed.stamp} ${axis}`;
    map.update();
    heading.update();
  }

  return { element, update };
}
