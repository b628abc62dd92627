// The frame of a plant's page: what it is, how it stands, and the tabs.

import { send, session } from "../api.js";
import { h, render } from "../dom.js";
import { figure, sentenceCase, withUnit } from "../format.js";
import { confirmWithReason } from "../forms.js";
import { connection } from "../live.js";
import { alarmDetail } from "../plant/alarms.js";
import { ageText, concerns, gainText, statusText, withNoAlarm } from "../plant/attention.js";
import { benefitTab } from "../plant/benefit.js";
import { definitionTab } from "../plant/definition.js";
import { diagnosticsTab } from "../plant/diagnostics.js";
import { eventsTab } from "../plant/events.js";
import { Feed } from "../plant/feed.js";
import { gradeFact } from "../plant/grades.js";
import { measurementsTab } from "../plant/measurements.js";
import { overviewTab } from "../plant/overview.js";
import { uploadTab } from "../plant/upload.js";
import { whatIfTab } from "../plant/what-if.js";
import { announce, banner, button, facts, hint, mark } from "../widgets.js";

/** `build(feed, signal, query)` gives `{element, update}`. */
const TABS = [
  { path: "", title: "Overview", build: overviewTab },
  { path: "measurements", title: "Measurements", build: measurementsTab },
  { path: "what-if", title: "What if", build: whatIfTab },
  { path: "benefit", title: "Benefit", build: benefitTab },
  { path: "upload", title: "Upload", build: uploadTab, role: "operator" },
  { path: "diagnostics", title: "Diagnostics", build: diagnosticsTab },
  { path: "events", title: "Events", build: eventsTab },
  { path: "definition", title: "Definition", build: definitionTab },
];

const MODES = {
  auto: "Each new setpoint goes out to the control system with nobody's approval.",
  advisory: "Each move is only proposed. The setpoint stays where it is until an operator approves.",
  off: "The optimiser proposes nothing, and the setpoint stays where the plant is. Measurements are still kept.",
};

function changeMode(feed, mode) {
  if (mode === feed.plant.mode) return;
  confirmWithReason({
    title: `Switch ${feed.id} to ${mode}?`,
    content: h("p", MODES[mode]),
    confirm: `Switch to ${mode}`,
    async act(reason) {
      await send("PATCH", feed.path(), { json: { mode }, query: { reason } });
      announce(`The mode is now ${mode}.`);
      feed.refresh();
    },
  });
}

function heading(feed) {
  const { plant, model } = feed;
  // However poor the connection, an operator may try to switch off.
  const isDisabled = (mode) =>
    !session.can("operator") || Boolean(plant.archived_at) || (connection.lost && mode !== "off");
  const modes = Object.keys(MODES).map((mode) =>
    button(sentenceCase(mode), () => changeMode(feed, mode), {
      "aria-pressed": String(mode === plant.mode),
      disabled: isDisabled(mode),
    }),
  );
  return [
    h("div", h("h1", plant.id), h("p.lead", plant.description)),
    facts([
      ["Status", statusText(plant)],
      ["Gain since the start", gainText(plant.state, model.objective.unit)],
      ["Data age", plant.state.stale ? mark("warning", ageText(plant.state)) : ageText(plant.state)],
      gradeFact(feed),
      ["Mode", h("div.segments", { role: "group", "aria-label": "Mode" }, modes)],
    ]),
  ];
}

export function plantPage(id, signal) {
  const [title, banners] = [h("div.title.live", h("h1", id)), h("div.banners", { "aria-live": "polite" })];
  const [tabs, body] = [h("nav.tabs", { "aria-label": "Plant" }), h("div", hint("Loading…"))];
  const offered = TABS.filter((tab) => session.can(tab.role ?? "viewer"));
  const feed = new Feed(id, signal, update);
  let tab, query, view, closer;

  function breach(limit) {
    const latest = feed.latestOf(limit);
    const value = withUnit(figure(limit.measured(latest)), limit.unit);
    const doubt = latest.flagged ? " The optimiser doubts that measurement, but does not rule it out." : "";
    return `${limit.isMargin ? `The margin of ${limit.name}` : limit.subject} last read ${value}, and must be ${limit.rule}.${doubt}`;
  }

  function update(error) {
    if (error && !error.isOutage) {
      const message = error.status === 404 ? "There is no such plant." : error.message;
      if (!view) render(body);
      return render(banners, banner("warning", "", message, " ", h("a", { href: "#/" }, "See all plants")));
    }
    if (!feed.plant) return;
    const { state } = feed.plant;
    const broken = feed.model.limits.filter(
      (limit) => limit.isBroken(feed.latestOf(limit)) && !state.on_the_ramp.includes(limit.name),
    );
    // The service also judges equalities and rolling means, so this page says at least what the fleet's does.
    const judged = state.setpoint_current ? state.limits_broken : [];
    const names = withNoAlarm([...new Set([...broken.map(({ name }) => name), ...judged])], state);
    const found = concerns(feed.plant, names).filter(({ detail }) => detail);
    document.title = [found[0]?.title, id, tab.title].filter(Boolean).join(" · ");
    render(title, heading(feed));
    // The overview shows a proposal in full.
    const shown = found.filter(({ kind }) => kind !== "proposal" || tab.path);
    const details = {
      proposal: h("a", { href: `#/plants/${id}` }, "Review it"),
      limit: broken
        .filter(({ name }) => names.includes(name))
        .slice(0, 3)
        .map(breach)
        .join(" "),
    };
    const detailOf = (item) => (item.alarm ? alarmDetail(feed, item) : details[item.kind] || item.detail);
    render(
      banners,
      shown.map((item) => banner(item.level, `${item.title}.`, detailOf(item))),
    );
    const link = (item) =>
      h("a", { href: `#/plants/${id}/${item.path}`, "aria-current": item === tab && "page" }, item.title);
    render(tabs, offered.map(link));
    if (!view) {
      view = tab.build(feed, closer.signal, query);
      body.replaceChildren(view.element);
    }
    view.update?.();
  }

  function navigate(path, parameters) {
    closer?.abort();
    document.querySelector("dialog")?.close();
    [tab, query] = [offered.find((item) => item.path === path) ?? offered[0], parameters];
    [view, closer] = [null, new AbortController()];
    update();
  }

  signal.addEventListener("abort", () => closer.abort());
  return { element: h("div.stack", title, h("div.strip", tabs, banners), body), navigate };
}
