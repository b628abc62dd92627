// Forms and dialogs that send one request at a time and show a refusal where it belongs.

import { ApiError } from "./api.js";
import { h, render } from "./dom.js";
import { parseNumber } from "./format.js";
import { banner, button, labelled, uniqueId } from "./widgets.js";

/** A mistake found before anything is sent. `errors` are like the API's. */
export class FormError extends Error {
  constructor(message, errors = []) {
    super(message);
    this.errors = errors;
  }
}

/** `name` is the field's path in the request, which is how an error finds it. */
export function field(label, name, attributes = {}) {
  const errorId = uniqueId();
  const input = h("input", { name, autocomplete: "off", "aria-describedby": errorId, ...attributes });
  const wrapper = labelled(label, input);
  wrapper.append(h("small.error", { id: errorId }));
  return wrapper;
}

export const inputNamed = (form, name) => [...form.querySelectorAll("input")].find((input) => input.name === name);

/** A box to tick for each of `choices`, which are [value, text] pairs. */
export function checkboxes(title, name, choices, isChecked = false) {
  const box = ([value, text]) =>
    h("label.check", h("input", { type: "checkbox", name, value, checked: isChecked }), text);
  return h("fieldset", h("legend", title), h("div.fields", choices.map(box)));
}

export const ticked = (form, name) => new FormData(form).getAll(name);

/** What a `datetime-local` field holds, as the API takes it. Undefined if it is blank. */
export function readTime(form, name) {
  const { value, validity } = inputNamed(form, name);
  if (validity.badInput)
    throw new FormError("", [{ field: name, message: "Give both the date and the time, or neither." }]);
  return value ? new Date(value).toISOString() : undefined;
}

/** The numbers typed in the named fields, null where blank. */
export function readNumbers(form, names, isRequired) {
  const errors = [];
  const values = names.map((name) => {
    const text = inputNamed(form, name).value.trim();
    try {
      return text || isRequired(name) ? parseNumber(text) : null;
    } catch (error) {
      return errors.push({ field: name, message: error.message });
    }
  });
  if (errors.length) throw new FormError("", errors);
  return new Map(names.map((name, index) => [name, values[index]]));
}

function showErrors(form, summary, error) {
  const errors = error?.errors ?? [];
  let placed = 0;
  for (const input of form.querySelectorAll("input[aria-describedby]")) {
    const own = errors.find((item) => item.field === input.name);
    input.setAttribute("aria-invalid", String(Boolean(own)));
    render(input.nextElementSibling, own?.message);
    if (own && !placed++) input.focus();
  }
  const isAllPlaced = placed > 0 && placed === errors.length;
  render(summary, error && !isAllPlaced && banner("warning", "", error.message));
}

/** `submit(form, submitter)` may throw an ApiError or a FormError. What was typed is kept. */
export function form(content, buttons, submit) {
  const summary = h("div", { role: "alert" });
  const element = h("form", { novalidate: true }, content, summary, h("div.buttons", buttons));
  element.onsubmit = async (event) => {
    event.preventDefault();
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    showErrors(element, summary, null);
    try {
      await submit(element, event.submitter);
    } catch (error) {
      showErrors(element, summary, error);
      if (!(error instanceof ApiError || error instanceof FormError)) throw error;
    } finally {
      element.ariaBusy = "false";
    }
  };
  return element;
}

export const submitButton = (text, attributes = {}) => h("button.primary", { type: "submit", ...attributes }, text);

/** Stays open until `submit` succeeds or the user gives up. */
export function dialog({ title, content, confirm, submit }) {
  const element = h("dialog", { "aria-label": title }, h("h2", title));
  const buttons = [submitButton(confirm), button("Cancel", () => element.close())];
  element.append(
    form(content, buttons, async (sent) => {
      await submit(sent);
      element.close();
    }),
  );
  element.onclose = () => element.remove();
  document.body.append(element);
  element.showModal();
  element.querySelector("input")?.focus();
  return element;
}

/** Asks before an action that the event log will record. `act` gets the reason, and the form. */
export function confirmWithReason({ required = false, content, act, ...rest }) {
  dialog({
    ...rest,
    content: [content, field(required ? "Reason" : "Reason (optional)", "reason", { maxlength: 2000 })],
    submit(sent) {
      const reason = inputNamed(sent, "reason").value.trim();
      if (required && !reason) throw new FormError("", [{ field: "reason", message: "Say why, for the event log." }]);
      return act(reason || undefined, sent);
    },
  });
}
