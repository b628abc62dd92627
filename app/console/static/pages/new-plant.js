import { newIdempotencyKey, send, session } from "../api.js";
import { definitionForm } from "../definition-form.js";
import { h } from "../dom.js";
import { Editor, drafts } from "../editor.js";
import { announce, hint } from "../widgets.js";

const DRAFT = "new plant";
const EXAMPLE = `id: evaporator
description: An example. Put your own unit in its place.
mode: advisory                # each move waits for an operator

inputs:                       # what the optimiser may move
  feed: {lower: 20, upper: 36, unit: t/h, max_move: 2}
  steam: {lower: 8, upper: 18, unit: t/h, max_move: 1}

outputs:                      # what you measure; add tag: if the historian has another name
  product: {unit: t/h}
  solids: {unit: "%"}

parameters: {price: 90, steam_price: 28}
objective: {maximize: price * product - steam_price * steam, unit: EUR/h}

constraints:
  thick_enough: {expression: solids >= 45, unit: "%"}

start: {feed: 24, steam: 14}  # a point that you know to be safe

model:                        # rough is enough, and you may leave it out
  define:
    left: feed - 0.9 * steam
  outputs:
    product: left
    solids: 25 * feed / left
`;

export function newPlantPage() {
  document.title = "New plant · rto-supervisor";
  const title = h(
    "div.title",
    h(
      "div",
      h("h1", "New plant"),
      h("p.lead", "Say what may be moved, what is measured, what to gain and which limits to keep."),
    ),
  );
  if (!session.can("engineer"))
    return { element: h("div.stack", title, hint("Creating a plant needs an engineer's key.")) };
  const editor = new Editor({ onEdit: () => drafts.set(DRAFT, editor.text) });
  editor.text = drafts.get(DRAFT) ?? EXAMPLE;
  const key = newIdempotencyKey();

  const check = async (request) => (await send("POST", "v1/definitions/check", request)).body;

  async function save(request) {
    const headers = { ...request.headers, "Idempotency-Key": key };
    const { body: plant } = await send("POST", "v1/plants", { ...request, headers });
    drafts.delete(DRAFT);
    announce(`Created ${plant.id}.`);
    location.hash = `/plants/${plant.id}`;
  }

  const help = hint(
    "The example works as it stands. The service keeps the values but not the comments, so keep your own file too.",
  );
  return {
    element: h("div.stack", title, definitionForm(editor, { saveText: "Create the plant", check, save, help })),
  };
}
