// The editor with its Check and Save buttons, for a new plant and for an existing one.

import { ApiError, send } from "./api.js";
import { h } from "./dom.js";
import { form, submitButton } from "./forms.js";
import { banner, hint, panel } from "./widgets.js";

export const asYaml = (text, headers) => ({ body: text, headers: { "Content-Type": "application/yaml", ...headers } });

/** `save(text, form)` stores the definition. `fields` go above the buttons, and `help` beneath. */
export function definitionForm(editor, { saveText, save, fields, help }) {
  async function submit(sent, pressed) {
    editor.say(hint("Checking…"));
    try {
      if (pressed?.value === "save") return await save(editor.text, sent);
      await send("POST", "v1/definitions/check", asYaml(editor.text));
      editor.say(banner("note", "The definition is valid.", "Nothing is stored yet."));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      editor.refuse(error);
    }
  }

  // Check comes first, so that Enter in a field stores nothing.
  const buttons = [h("button", { type: "submit" }, "Check"), submitButton(saveText, { value: "save" })];
  const side = panel("Check and save", [form(fields, buttons, submit), editor.verdict, help]);
  return h("div.columns.editing", panel("Definition, as YAML or JSON", editor.element, editor.opener), side);
}
