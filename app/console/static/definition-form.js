// The editor with its Check and Save buttons, for a new plant and for an existing one.

import { ApiError, send } from "./api.js";
import { h } from "./dom.js";
import { form, submitButton } from "./forms.js";
import { banner, hint, labelled, panel } from "./widgets.js";

/** What a check says beyond `valid`. */
export const findingsView = ({ notes, warnings }) => [
  warnings.map((text) => banner("warning", "Warning:", text)),
  notes.length > 0 && h("pre.findings", notes.join("\n")),
];

/** The text as it stands, or with a file of cases read into its table. */
async function requestFor(text, cases) {
  if (!cases) return { request: { body: text, headers: { "Content-Type": "application/yaml" } }, notes: [] };
  const parts = new FormData();
  parts.append("definition", new Blob([text]));
  parts.append("cases", cases);
  const { definition, notes } = (await send("POST", "v1/definitions/cases", { body: parts })).body;
  return { request: { json: definition, headers: {} }, notes };
}

/**
 * `check(request)` resolves to a check's reply, and `save(request)` stores the definition. Both get options for
 * `send`. `describe(reply)` adds to the verdict. `help` goes beneath the buttons.
 */
export function definitionForm(editor, { saveText, check, save, describe = () => null, help }) {
  const picker = h("input", { type: "file", accept: ".csv,.xlsx,.txt,.tsv,.gz" });

  async function submit(_form, pressed) {
    editor.say(hint("Checking…"));
    try {
      const { request, notes } = await requestFor(editor.text, picker.files[0]);
      if (pressed?.value === "save") return await save(request);
      const reply = await check(request);
      editor.say(
        banner("note", "The definition is valid.", "Nothing is stored yet."),
        describe(reply),
        findingsView({ ...reply, notes: [...notes, ...reply.notes] }),
      );
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      editor.refuse(error);
    }
  }

  const cases = [
    labelled("Simulator cases (CSV or xlsx)", picker),
    hint("Only for ", h("code", "model: {kind: table}"), "."),
  ];
  // Check comes first, so that Enter in a field stores nothing.
  const buttons = [h("button", { type: "submit" }, "Check"), submitButton(saveText, { value: "save" })];
  const side = panel("Check and save", [form(cases, buttons, submit), editor.verdict, help]);
  return h("div.columns.editing", panel("Definition, as YAML or JSON", editor.element, editor.opener), side);
}
