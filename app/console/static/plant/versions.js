// How two definitions differ, and the past versions with a way back to each.

import { get } from "../api.js";
import { h, render } from "../dom.js";
import { dateTime } from "../format.js";
import { button, hint, panel, table } from "../widgets.js";

const MOST_CHANGES = 40;
const VERSIONS = 20;

const shown = (value) => (value === null ? "not set" : typeof value === "string" ? value : JSON.stringify(value));

/** `changes` are the API's `{field, old, new}`. */
export function changesView(changes) {
  if (!changes.length) return hint("It is the same as the running definition.");
  const columns = [
    { title: "What", class: "prose", cell: (item) => h("code", item.field) },
    { title: "Now", class: "prose", cell: (item) => shown(item.old) },
    { title: "Becomes", class: "prose", cell: (item) => h("strong", shown(item.new)) },
  ];
  const more = changes.length - MOST_CHANGES;
  return [table("Changes", columns, changes.slice(0, MOST_CHANGES)), more > 0 && hint(`And ${more} more.`)];
}

/** `goBack(version)` is left out for a user who may not change the definition. */
export function versionsPanel(feed, goBack) {
  const list = h("div.flow", hint("Loading…"));
  let [loaded, limit] = [null, VERSIONS];

  function draw(versions, events, hasMore) {
    const whatChanged = ({ version }) =>
      events
        .filter((event) => event.details.version === version)
        .map((event) => event.message)
        .join(" ");
    const action = ({ version }) =>
      version === feed.plant.version
        ? "Running"
        : goBack &&
          button("Go back…", () => goBack(version), { class: "small", "aria-label": `Go back to version ${version}` });
    const columns = [
      { title: "Version", class: "tight", cell: (item) => item.version },
      { title: "Time", class: "tight", cell: (item) => dateTime(item.created_at) },
      { title: "Who", class: "tight", cell: (item) => item.actor },
      { title: "What changed", class: "prose", cell: whatChanged },
      { title: "Action", class: "tight", cell: action },
    ];
    const showMore = () => {
      limit += VERSIONS;
      update();
    };
    render(list, table("Versions", columns, versions), hasMore && h("div.buttons", button("Show older", showMore)));
  }

  async function update() {
    const wanted = `${feed.plant.version} ${limit}`;
    if (wanted === loaded) return;
    loaded = wanted;
    const kind = ["plant_created", "definition_changed", "mode_changed"];
    try {
      const [versions, events] = await Promise.all([
        get(feed.path("versions"), { order: "newest", limit, rows: false }, 60),
        get(feed.path("events"), { order: "newest", limit: Math.min(1000, 2 * limit), kind }, 60),
      ]);
      if (wanted === loaded) draw(versions.items, events.items, versions.next && limit < 500);
    } catch (error) {
      loaded = null;
      render(list, hint(error.message));
    }
  }

  return { element: panel("Versions", list), update };
}
