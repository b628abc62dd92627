// A text editor for a definition, which shows each problem on its line.

import { h, render } from "./dom.js";
import { counted } from "./format.js";
import { banner, button, labelled, mark } from "./widgets.js";

const LARGEST_FILE = 1024 * 1024;

/** Edits not yet saved, by what is being edited. They outlive a change of page, and a sign-in that was needed. */
export const drafts = new Map();
addEventListener("beforeunload", (event) => drafts.size && event.preventDefault());

/** `{text, note?}`. A file that is not UTF-8 is never read without saying so. */
function decode(bytes) {
  const start = `${bytes[0]} ${bytes[1]}`;
  const wide =
    start === "255 254" || bytes[1] === 0 ? "utf-16le" : start === "254 255" || bytes[0] === 0 ? "utf-16be" : null;
  let decoded;
  try {
    decoded = { text: new TextDecoder(wide ?? "utf-8", { fatal: true }).decode(bytes) };
  } catch {
    const note = "The file is not UTF-8, so it was read as Windows-1252. Check its accents and symbols.";
    decoded = { text: new TextDecoder("windows-1252").decode(bytes), note };
  }
  return /[\0-\x08]/.test(decoded.text)
    ? { note: "This is not a text file. Save the definition as YAML or JSON, in UTF-8." }
    : decoded;
}

export class Editor {
  #area = h("textarea", { spellcheck: "false", wrap: "off", autocapitalize: "off", "aria-label": "Definition" });
  #lines = h("div.lines", { "aria-hidden": "true" });
  #verdict = h("div.flow", { role: "alert" });
  #problems = [];
  #onEdit;

  constructor({ readOnly = false, onEdit = () => {} }) {
    this.#onEdit = onEdit;
    this.#area.readOnly = readOnly;
    this.#area.oninput = () => this.#edited();
    this.#area.onscroll = () => (this.#lines.scrollTop = this.#area.scrollTop);
    this.element = h("div.editor", this.#lines, this.#area);
    this.verdict = this.#verdict;
    this.opener = labelled(
      "Open a file",
      h("input", { type: "file", onchange: ({ target }) => this.#open(target) }),
      "inline",
    );
  }

  get text() {
    return this.#area.value;
  }

  set text(value) {
    this.#area.value = value;
    this.say();
  }

  /** Clears the problems, and shows `content` in their place. */
  say(...content) {
    this.#problems = [];
    this.#drawLines();
    render(this.#verdict, content);
  }

  /** Shows an ApiError, with the caret at its first problem. */
  refuse(error) {
    if (error.status !== 422 && error.status !== 409) return this.say(banner("warning", "", error.message));
    const idLine = this.text.split("\n").findIndex((line) => /^\s*"?id"?\s*:/.test(line)) + 1;
    this.#problems = error.errors.map((item) => ({
      ...item,
      line: item.line ?? (item.field === "id" ? idLine : null),
    }));
    this.#drawLines();
    const entry = ({ field, message, line }) =>
      h(
        "li",
        line ? button(`Line ${line}`, () => this.#goTo(line), { class: "link" }) : null,
        " ",
        field && h("code", field),
        h("div", message.replace(/^Line \d+: /, "")),
      );
    const title = this.#problems.length
      ? `${counted(this.#problems.length, "problem")}. Nothing is stored.`
      : error.message;
    render(this.#verdict, h("p", mark("warning", title)), h("ul.problems", this.#problems.map(entry)));
    const first = this.#problems.find(({ line }) => line);
    if (first) this.#goTo(first.line);
  }

  #edited() {
    // The marks would point at the wrong lines once lines come or go.
    if (this.text.split("\n").length !== this.#lines.childElementCount) this.#problems = [];
    if (!this.#verdict.querySelector(".problems")) render(this.#verdict);
    this.#drawLines();
    this.#onEdit();
  }

  #drawLines() {
    const marked = new Set(this.#problems.map(({ line }) => line));
    this.#area.setAttribute("aria-invalid", String(marked.size > 0));
    render(
      this.#lines,
      this.text
        .split("\n")
        .map((_, index) => h("div", { class: marked.has(index + 1) && "faulty" }, h("span", index + 1))),
    );
  }

  #goTo(number) {
    const lines = this.text.split("\n");
    const start = lines.slice(0, number - 1).reduce((length, line) => length + line.length + 1, 0);
    const caret = start + Math.max(0, lines[number - 1]?.search(/\S/) ?? 0);
    this.#area.focus();
    this.#area.setSelectionRange(caret, caret);
    this.#area.scrollTop = (this.#lines.children[number - 1]?.offsetTop ?? 0) - this.#area.clientHeight / 3;
  }

  async #open(picker) {
    const [file] = picker.files;
    if (!file) return;
    const tooLarge = { note: "The file is past the limit of 1 MiB for a definition." };
    const { text, note } = file.size > LARGEST_FILE ? tooLarge : decode(new Uint8Array(await file.arrayBuffer()));
    picker.value = "";
    if (text !== undefined) {
      this.text = text;
      this.#onEdit();
    }
    this.say(note ? banner("warning", "", note) : banner("note", `Opened ${file.name}.`, "Nothing is stored yet."));
  }
}
