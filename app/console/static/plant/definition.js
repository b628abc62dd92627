// Reading and editing a plant's definition, and archiving the plant.

import { get, post, send, session } from "../api.js";
import { definitionForm, findingsView } from "../definition-form.js";
import { h, render } from "../dom.js";
import { Editor, drafts } from "../editor.js";
import { confirmWithReason, dialog } from "../forms.js";
import { announce, banner, button, hint, panel } from "../widgets.js";
import { changesView, versionsPanel } from "./versions.js";

function archiveButton(feed) {
  const isArchived = Boolean(feed.plant.archived_at);
  const verb = isArchived ? "Restore" : "Archive";
  const effect = isArchived
    ? "It will take data and give setpoints again, in the mode that it had."
    : "It will take no data and give no setpoints. Nothing is erased, and it can be restored.";

  async function submit() {
    await (isArchived ? post(feed.path("restore")) : send("DELETE", feed.path()));
    announce(`${verb}d ${feed.id}.`);
    feed.refresh();
  }

  return button(`${verb} the plant…`, () =>
    dialog({ title: `${verb} ${feed.id}?`, content: h("p", effect), confirm: `${verb} it`, submit }),
  );
}

export function definitionTab(feed) {
  const canEdit = session.can("engineer");
  const status = h("div.flow");
  const versions = versionsPanel(feed, canEdit && goBack);
  /** The version that the text is based on. */
  let version = null;
  let isLoading = false;
  const editor = new Editor({
    readOnly: !canEdit,
    onEdit() {
      drafts.set(feed.id, { text: editor.text, version });
      update();
    },
  });

  async function load() {
    isLoading = true;
    try {
      const { body, headers } = await send("GET", feed.path("definition"), {
        headers: { Accept: "application/yaml" },
        query: { rows: false },
        as: "text",
      });
      if (!drafts.has(feed.id)) [editor.text, version] = [body, Number(headers.get("ETag").match(/\d+/)[0])];
      drawStatus();
    } catch (error) {
      editor.say(banner("warning", "", error.message));
    }
    isLoading = false;
  }

  function discard() {
    drafts.delete(feed.id);
    return load();
  }

  const basedOn = (base, request) => ({ ...request, headers: { ...request.headers, "If-Match": `"${base}"` } });
  const check = async (request, base = version) =>
    (await send("POST", feed.path("definition", "check"), basedOn(base, request))).body;

  /** Nothing is stored until the user has seen what differs. */
  async function review(request, base, title) {
    const reply = await check(request, base);
    if (!reply.changes.length) return editor.say(changesView([]));
    editor.say();
    confirmWithReason({
      title,
      content: [changesView(reply.changes), findingsView({ ...reply, notes: [] })],
      confirm: "Save the changes",
      async act(reason) {
        const { body: plant } = await send("PUT", feed.path(), { ...basedOn(base, request), query: { reason } });
        await discard();
        editor.say(banner("note", `Saved as version ${plant.version}.`));
        feed.refresh();
      },
    });
  }

  const save = (request) => review(request, version, `Change ${feed.id}?`);

  /** An old version must not switch on a plant that has since been switched off. */
  async function goBack(earlier) {
    try {
      const json = await get(feed.path("definition"), { version: earlier }, 60);
      delete json.mode;
      const lost = drafts.has(feed.id) ? " Your unsaved edits will be lost." : "";
      await review({ json }, feed.plant.version, `Go back to version ${earlier}?${lost}`);
    } catch (error) {
      editor.refuse(error);
    }
  }

  function drawStatus() {
    const isEdited = drafts.has(feed.id);
    const isOvertaken = isEdited && version < feed.plant.version;
    render(
      status,
      isOvertaken &&
        banner(
          "warning",
          `The plant is now at version ${feed.plant.version}.`,
          "Someone changed its definition or mode while you edited. Copy your changes, discard, and make them again.",
        ),
      version &&
        hint(
          `Version ${version}${isEdited ? ", with edits that are not saved" : ""}. `,
          canEdit ? "The plant keeps its measurements when this changes." : "Changing it needs an engineer's key.",
        ),
      canEdit && h("div.buttons", button("Discard the edits", discard, { disabled: !isEdited }), archiveButton(feed)),
    );
  }

  function update() {
    if (!isLoading && !drafts.has(feed.id) && !(version >= feed.plant.version)) load();
    drawStatus();
    versions.update();
  }

  if (!canEdit) drafts.delete(feed.id);
  if (drafts.has(feed.id)) ({ text: editor.text, version } = drafts.get(feed.id));
  const describe = ({ changes }) => changesView(changes);
  const main = canEdit
    ? definitionForm(editor, { saveText: "Save…", check, save, describe, help: status })
    : panel("Definition", [status, editor.verdict, editor.element]);
  return { element: h("div.stack", main, versions.element), update };
}
