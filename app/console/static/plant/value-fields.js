// A number field for each of a plant's variables.

import { h } from "../dom.js";
import { titled } from "../format.js";
import { field, inputNamed, readNumbers } from "../forms.js";
import { byName, pack } from "./model.js";

const typed = (value) => (Number.isFinite(value) ? String(Number(value.toPrecision(6))) : "");

/** `valueOf(variable)` gives what a field starts with. */
export function valueFields(title, variables, valueOf = () => null) {
  if (!variables.length) return null;
  const one = (variable) =>
    field(titled(variable.label, variable.unit), variable.path, {
      value: typed(valueOf(variable)),
      title: variable.spec.description,
    });
  const scalars = variables.filter(({ index }) => index === null);
  const rows = [scalars, ...byName(variables.filter(({ index }) => index !== null))].filter((row) => row.length);
  return h(
    "fieldset",
    h("legend", title),
    rows.map((row) => h("div.fields", { class: row !== scalars && "vector" }, row.map(one))),
  );
}

/** Changes what the fields start with. One that the user has typed in keeps its text. */
export function suggest(form, variables, valueOf) {
  for (const variable of variables) inputNamed(form, variable.path).defaultValue = typed(valueOf(variable));
}

/** `{inputs, disturbances, outputs}` as the API takes them: a blank output is null, and a blank disturbance left out. */
export function readValues(form, variables) {
  const paths = variables.map(({ path }) => path);
  const values = readNumbers(form, paths, (path) => path.startsWith("inputs."));
  const valueOf = ({ path }) => values.get(path);
  const given = variables.filter((item) => item.section !== "disturbances" || valueOf(item) !== null);
  const within = (name) => given.filter((item) => item.section === name);
  return Object.fromEntries(["inputs", "disturbances", "outputs"].map((name) => [name, pack(within(name), valueOf)]));
}
