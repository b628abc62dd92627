// Every plant that the key covers, those that need attention first.

import { get, plantPath, session } from "../api.js";
import { h, render } from "../dom.js";
import { MISSING, clock, counted, sentenceCase } from "../format.js";
import { poll, sparingly } from "../live.js";
import { LEVELS, ageText, benefitText, concerns, gainText, isOverridden, statusText } from "../plant/attention.js";
import { banner, button, hint, labelled, mark, panel, stacked, table } from "../widgets.js";

const ROWS = 100;
const RECENT_MS = 3_600_000;

async function everyPlant(archived) {
  const plants = [];
  let cursor = null;
  do {
    const page = await get("v1/plants", { limit: 1000, cursor, archived });
    plants.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return plants;
}

const rank = (row) => (row.concerns.length ? LEVELS.indexOf(row.concerns[0].level) : LEVELS.length);
const needsAttention = (row) => rank(row) < LEVELS.indexOf("note");

const isOutdated = ({ revision, state }) =>
  state.setpoints > 0 &&
  state.measurements > 0 &&
  (state.benefit?.revision !== revision || !state.benefit.from_setpoints);

function benefitCell(plant) {
  const { benefit } = plant.state;
  const claimed = benefit?.from_setpoints;
  if (!claimed) return MISSING;
  const isOld = isOutdated(plant) && Date.now() - Date.parse(benefit.until) > RECENT_MS;
  const text = benefitText(claimed, benefit.unit);
  const link = h("a", { href: `#/plants/${plant.id}/benefit`, key: `benefit ${plant.id}` }, text);
  return stacked(claimed.mean || claimed.sd ? link : text, isOld && `until ${clock(benefit.until)}`);
}

const concernLine = ({ level, title, alarm }) =>
  h(
    "div",
    mark(level, title),
    alarm && (alarm.acknowledged_at || alarm.accepted) && !isOverridden(alarm) && h("small", " acknowledged"),
  );

const COLUMNS = [
  {
    title: "Plant",
    class: "wide",
    cell: ({ id, description }) => stacked(h("a", { href: `#/plants/${id}`, key: `open ${id}` }, id), description),
  },
  {
    title: "Attention",
    class: "concerns",
    cell: (row) => (row.concerns.length ? row.concerns.map(concernLine) : MISSING),
  },
  { title: "Mode", class: "tight", cell: (row) => sentenceCase(row.mode) },
  { title: "Status", class: "tight", cell: statusText },
  { title: "Gain since the start", number: true, cell: (row) => gainText(row.state) },
  { title: "Benefit from setpoints", number: true, cell: benefitCell },
  { title: "Data age", number: true, cell: (row) => ageText(row.state) },
];

function firstSteps() {
  if (!session.can("engineer")) return hint("There is no plant that your key covers. An engineer can create one.");
  return h(
    "ol.steps",
    h(
      "li",
      h("a", { href: "#/new" }, "Describe your plant"),
      ": what may be moved, what is measured, what to gain and which limits to keep. An example is filled in.",
    ),
    h("li", "Give it data: upload a historian file, or type in one steady state."),
    h("li", "Read the first proposed move with its reason, and approve or reject it."),
    h(
      "li.aside",
      "To watch a simulated reactor first, run ",
      h("code", "rto demo --keep"),
      " and open the address that it prints.",
    ),
  );
}

export function fleetPage(signal) {
  let rows = null;
  let shown = ROWS;
  const [summary, list] = [h("p.lead"), h("div", hint("Loading…"))];
  const filter = h("input", { type: "search", oninput: () => draw() });
  const archived = h("input", { type: "checkbox", onchange: () => refresh() });

  function draw(error) {
    if (error && !error.isOutage) return render(list, banner("warning", "", error.message));
    if (!rows) return;
    const urgent = rows.filter(needsAttention).length;
    document.title = `${urgent ? `(${urgent}) ` : ""}Plants · rto-supervisor`;
    const verdict = urgent ? `${urgent} ${urgent === 1 ? "needs" : "need"} attention` : "none needs attention";
    render(summary, rows.length ? `${counted(rows.length, "plant")}; ${verdict}.` : "");
    if (!rows.length)
      return render(list, archived.checked ? hint("No plant is archived.") : [h("h3", "No plants yet"), firstSteps()]);
    const wanted = filter.value.trim().toLowerCase();
    const matches = rows.filter((row) => `${row.id} ${row.description ?? ""}`.toLowerCase().includes(wanted));
    const showMore = () => {
      shown += ROWS;
      draw();
    };
    render(
      list,
      matches.length
        ? table("Plants", COLUMNS, matches.slice(0, shown), (row) => ({ key: row.id }))
        : hint("No plant matches."),
      matches.length > shown && h("div.buttons", button(`Show more (${matches.length - shown} left)`, showMore)),
    );
  }

  async function load() {
    const plants = await everyPlant(archived.checked);
    rows = plants.map((plant) => ({ ...plant, concerns: concerns(plant) })).sort((a, b) => rank(a) - rank(b));
    updateBenefits(Date.now());
  }

  /** A list never solves, so the page asks for the report that is longest overdue, one at a time. */
  const asked = new Map();
  const lastKnown = ({ id, state }) => Math.max(asked.get(id) ?? 0, Date.parse(state.benefit?.until) || 0);
  const updateBenefits = sparingly(async () => {
    const [plant] = rows.filter(isOutdated).sort((a, b) => lastKnown(a) - lastKnown(b));
    if (!plant || Date.now() - lastKnown(plant) < 60_000) return true;
    asked.set(plant.id, Date.now());
    const report = await get(plantPath(plant.id, "report"), {}, 900).catch(() => null);
    if (report) refresh();
    return Boolean(report);
  }, signal);

  document.title = "Plants · rto-supervisor";
  const refresh = poll(load, { seconds: () => 3 + (rows?.length ?? 0) / 200, signal, after: draw });
  const create = session.can("engineer") && h("a.button.primary", { href: "#/new" }, "New plant");
  const tools = [labelled("Find", filter, "inline"), h("label.check", archived, "Archived")];
  return {
    element: h(
      "div.stack",
      h("div.title", h("div", h("h1", "Plants"), summary), create),
      h("div.live", panel("Fleet", list, tools)),
    ),
  };
}
