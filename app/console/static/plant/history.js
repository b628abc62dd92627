// What the tables of measurements and events share: paging back through the past, and CSV.

import { downloadCsv, get } from "../api.js";
import { h } from "../dom.js";
import { announce, button } from "../widgets.js";

const PAGE = 50;

export function csvButton(feed, list, text = "Download CSV") {
  return button(text, async ({ currentTarget: pressed }) => {
    if (pressed.ariaBusy === "true") return;
    pressed.ariaBusy = "true";
    await downloadCsv(feed.id, list).catch((error) => announce(error.message, "warning"));
    pressed.ariaBusy = "false";
  });
}

/** One page of a list, newest first. The first page follows the plant, and an older one keeps its rows. */
export class Pager {
  items = null;
  error = null;
  #cursors = [null];
  #next = null;
  #query = {};
  #loaded = null;

  constructor(feed, list, draw) {
    Object.assign(this, { feed, list, draw });
  }

  filter(query) {
    [this.#query, this.#cursors] = [query, [null]];
    this.update();
  }

  async update() {
    const query = { order: "newest", limit: PAGE, cursor: this.#cursors.at(-1), ...this.#query };
    const wanted = `${this.feed.stamp} ${JSON.stringify(query)}`;
    if (wanted !== this.#loaded) {
      this.#loaded = wanted;
      const page = await get(this.feed.path(this.list), query, 30).catch((error) => ({ error }));
      if (wanted !== this.#loaded) return;
      this.error = page.error;
      if (page.error) this.#loaded = null;
      else [this.items, this.#next] = [page.items, page.next];
    }
    this.draw();
  }

  get buttons() {
    const turn = (cursors) => () => {
      this.#cursors = cursors;
      this.update();
    };
    const isFirst = this.#cursors.length === 1;
    if (isFirst && !this.#next) return null;
    return h(
      "div.buttons",
      button("Newer", turn(this.#cursors.slice(0, -1)), { disabled: isFirst }),
      button("Older", turn([...this.#cursors, this.#next]), { disabled: !this.#next }),
      h("span.hint", `Page ${this.#cursors.length}`),
    );
  }
}
