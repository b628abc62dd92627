// The map's panel: which inputs it shows, and when it asks the service for a new grid of predictions.

import { post } from "../api.js";
import { h, render } from "../dom.js";
import { clock } from "../format.js";
import { sparingly } from "../live.js";
import { pack, target } from "../plant/model.js";
import { hint, labelled, legend, mark, panel, select } from "../widgets.js";
import { Chart } from "./chart.js";
import { curve, surface } from "./map-figures.js";

const SMALLEST_VIEW = 0.05;

/** Of more than two inputs, the two that the next setpoint moves most. */
function busiestInputs({ model, setpoint, latest }) {
  const move = (input) =>
    Math.abs(input.share(input.of(target(setpoint))) - input.share(input.of(latest?.inputs))) || 0;
  const chosen = [...model.free].sort((a, b) => move(b) - move(a)).slice(0, 2);
  return model.free.filter((input) => chosen.includes(input)).map(({ label }) => label);
}

function gridLine(input, feed, isZoomed, count) {
  const region = feed.setpoint?.trust_region;
  const centre = input.of(region?.center);
  const reach = isZoomed && centre !== null ? Math.max(SMALLEST_VIEW, 1.5 * region.radius) * input.span : Infinity;
  const middle = Math.min(input.upper, Math.max(input.lower, centre));
  const [from, to] = [Math.max(input.lower, middle - reach), Math.min(input.upper, middle + reach)];
  return Array.from({ length: count }, (_, index) => from + ((to - from) * index) / (count - 1));
}

export function mapPanel(feed, signal) {
  let labels = [];
  let isZoomed = false;
  /** The latest predictions: `{axes, lines, base, items, view, time}`. */
  let grid = null;
  let problem, drawn, offered;
  const [controls, notes] = [h("div.tools"), h("div.flow")];
  const chart = new Chart(signal, { onNear: () => update(), onClick: askWhatIf });
  const element = panel("Map", [h("div.map", chart.element), notes], controls);
  const fetchGrid = sparingly(load, signal);

  const view = () => `${labels} ${isZoomed}`;

  function askWhatIf({ x, y }) {
    const picked = new Map(grid.axes.map((input, index) => [input.label, [x, y][index]]));
    const pairs = feed.model.inputs.map((input) => [input.label, picked.get(input.label) ?? input.of(grid.base)]);
    location.hash = `/plants/${feed.id}/what-if?${new URLSearchParams(pairs)}`;
  }

  async function load() {
    const { model } = feed;
    const axes = labels.map((label) => model.free.find((input) => input.label === label));
    const count = axes.length === 1 ? 61 : model.all.length > 20 ? 17 : 25;
    const lines = axes.map((input) => gridLine(input, feed, isZoomed, count));
    const base = pack(
      model.inputs,
      (input) => input.of(target(feed.setpoint)) ?? input.of(feed.latest?.inputs) ?? input.lower,
    );
    const cells = (lines[1] ?? [null]).flatMap((y) => lines[0].map((x) => [x, y]));
    const points = cells.map((cell) => pack(model.inputs, (input) => cell[axes.indexOf(input)] ?? input.of(base)));
    const asked = view();
    try {
      const { items } = await post(feed.path("predict"), { points });
      grid = { axes, lines, base, items, view: asked, time: Date.now() };
      problem = null;
    } catch (error) {
      problem = error;
    }
    if (!signal.aborted) draw();
    return !problem?.isOutage;
  }

  function draw() {
    const isCurve = labels.length === 1;
    const stamp = `${feed.stamp} ${grid?.time}`;
    if (grid && drawn !== stamp) {
      const figure = (grid.axes.length === 1 ? curve : surface)(grid, feed);
      chart.show({ ...figure, note: `as of ${clock(grid.time)}` });
    }
    drawn = stamp;
    const hasLimits = feed.model.limits.length > 0;
    const remarks = [
      grid?.view !== view() && !problem && "Working out the map…",
      grid?.items.every((item) => !item) && "Nothing can be predicted until each output that matters has a reading.",
      feed.model.free.length > 2 &&
        "The other inputs are held at the next setpoint; the path and the trust region are projected.",
    ].filter(Boolean);
    render(
      notes,
      legend([
        ["now", "path"],
        ["here", "latest"],
        ["next", "next"],
        ["dotted", "trust region"],
        isCurve && ["band", "± 2 sd"],
        hasLimits && ["beyond", "predicted past a limit"],
        feed.hasBrokenLimit && ["now broken", "measured past one"],
      ]),
      problem && h("p", mark("warning", `The map could not be updated. ${problem.message}`)),
      remarks.length > 0 && hint(remarks.join(" ")),
    );
  }

  function drawControls() {
    const options = feed.model.free.map(({ label }) => [label, label]);
    const pickers = labels.map((label, index) =>
      select(options, label, (chosen) => {
        if (labels[1 - index] === chosen) pickers[1 - index].value = labels[1 - index] = labels[index];
        labels[index] = chosen;
        update(true);
      }),
    );
    const zoom = select(
      [
        ["all", "whole range"],
        ["near", "trust region"],
      ],
      isZoomed ? "near" : "all",
      (chosen) => {
        isZoomed = chosen === "near";
        update(true);
      },
    );
    const axes =
      pickers.length > 1 ? pickers.map((picker, index) => labelled(index ? "Up" : "Across", picker, "inline")) : [];
    controls.replaceChildren(...axes, labelled("Show", zoom, "inline"));
  }

  function update(byUser = false) {
    const { model, plant } = feed;
    element.hidden = !plant.state.last_data_at || !model.free.length || Boolean(plant.archived_at);
    if (element.hidden) return;
    const names = model.free.map(({ label }) => label).join();
    if (offered !== names) {
      [offered, labels] = [names, busiestInputs(feed)];
      drawControls();
    }
    // A setpoint that is being solved goes first, and the map is a slice through it.
    // The first is fetched even off the screen, so that there is one to print.
    if (byUser || ((chart.isNear || !grid) && plant.state.setpoint_current))
      fetchGrid(`${plant.revision} ${view()}`, { byUser });
    draw();
  }

  return { element, update };
}
