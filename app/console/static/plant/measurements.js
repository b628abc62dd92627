// The measurements as a table, with what is wrong with each.

import { session } from "../api.js";
import { h, render } from "../dom.js";
import { counted, dateTime, figure } from "../format.js";
import { connection } from "../live.js";
import { button, hint, mark, panel, stacked, table } from "../widgets.js";
import { withDoubt } from "./doubts.js";
import { exclusionButtons } from "./exclusions.js";
import { Pager, csvButton } from "./history.js";
import { enterMeasurement } from "./lab.js";

function remarks(item, { limits, all }) {
  if (item.superseded && item.exclusion_reason.startsWith("Superseded")) return item.exclusion_reason;
  if (item.excluded) return `Excluded: ${item.exclusion_reason}`;
  const broken = limits.filter((limit) => limit.isBroken(item)).map(({ name }) => name);
  const untrue = all.filter((variable) => variable.doubt(item)?.isUntrue).map(({ label }) => label);
  return [
    Object.entries(item.withdrawn).map(([name, reason]) => h("div", `${name} withdrawn: ${reason}`)),
    (item.flagged || untrue.length > 0) &&
      h("div", mark("warning", untrue.length ? `Set aside: ${untrue.join(", ")}` : "Doubtful reading")),
    broken.length > 0 && h("div", mark("alarm", `Past a limit: ${broken.join(", ")}`)),
  ];
}

function columnsOf(feed) {
  const { objective, all } = feed.model;
  const action = (item) => exclusionButtons(feed, item);
  const value = (variable, item) => {
    const text = (item.beyond[variable.label] ?? "") + variable.show(variable.of(item[variable.section]));
    return Object.hasOwn(item.withdrawn, variable.name)
      ? h("s.withdrawn", text)
      : withDoubt(text, variable.doubt(item));
  };
  return [
    { title: "No.", class: "tight", cell: (item) => item.id },
    { title: "Time", class: "tight", cell: (item) => dateTime(item.time) },
    session.can("operator") && !feed.plant.archived_at && { title: "Action", class: "tight", cell: action },
    feed.plant.definition.grades && { title: "Grade", class: "tight", cell: (item) => item.grade },
    { title: "Remarks", class: "remarks", cell: (item) => remarks(item, feed.model) },
    {
      title: stacked("Objective", objective.unit),
      number: true,
      cell: (item) => withDoubt(figure(item.objective), objective.doubt(item)),
    },
    ...all.map((variable) => ({
      title: stacked(variable.label, variable.unit),
      number: true,
      cell: (item) => value(variable, item),
    })),
  ];
}

export function measurementsTab(feed) {
  const list = h("div.flow");
  const enter = button("Enter a measurement…", () => enterMeasurement(feed), { class: "primary" });
  const pager = new Pager(feed, "measurements", () => {
    enter.hidden = !session.can("operator") || Boolean(feed.plant.archived_at);
    enter.disabled = connection.lost;
    if (!pager.items) return render(list, hint(pager.error?.message ?? "Loading…"));
    if (!pager.items.length) return render(list, hint("No measurements yet. Enter one, or upload a historian file."));
    const rows = table("Measurements", columnsOf(feed), pager.items, (item) => ({
      key: item.id,
      class: item.excluded && "excluded",
    }));
    rows.tabIndex = 0; // so that the arrow keys scroll a wide table
    render(list, hint(`${counted(feed.plant.state.measurements, "measurement")}, newest first.`), rows, pager.buttons);
  });
  const tools = [
    enter,
    csvButton(feed, "measurements", "Measurements as CSV"),
    csvButton(feed, "setpoints", "Setpoints as CSV"),
  ];
  return { element: h("div.live", panel("Measurements", list, tools)), update: () => pager.update() };
}
