// Finds out who the user is, and shows the page that the address names.

import { get, session } from "./api.js";
import { h, render } from "./dom.js";
import { drafts } from "./editor.js";
import { poll } from "./live.js";
import { fleetPage } from "./pages/fleet.js";
import { newPlantPage } from "./pages/new-plant.js";
import { plantPage } from "./pages/plant.js";
import { signInPage } from "./pages/sign-in.js";
import { button, hint } from "./widgets.js";

const main = document.querySelector("main");
let needsKey = document.documentElement.dataset.needsKey === "true";
/** The page on show. It may have `navigate(tab, query)`, to change without being built again. */
let current = null;

function show(name, build) {
  const isFirst = current === null;
  current?.controller.abort();
  document.querySelector("dialog")?.close();
  const controller = new AbortController();
  current = { name, controller, ...build(controller.signal) };
  main.replaceChildren(current.element);
  const start = main.querySelector("[autofocus]") ?? (isFirst ? null : main);
  start?.focus({ preventScroll: true });
  scrollTo(0, 0);
  showAccount();
}

function showAccount() {
  const { caller } = session;
  const signedIn = caller?.authenticated && [
    h("span", `${caller.name} (${caller.role})`),
    button("Sign out", () => signOut()),
  ];
  render(document.getElementById("account"), caller && (signedIn || h("span", "No sign-in: the service has no keys")));
}

function signOut(message) {
  if (message === undefined) drafts.clear(); // a user who leaves by choice leaves no edits for the next
  session.forget();
  needsKey = true;
  show("sign-in", () => signInPage(route, message));
}

function identify(signal) {
  const element = hint("Connecting…");
  const task = async () => (session.caller = await get("v1/me"));
  poll(task, { seconds: () => 3, signal, after: (error) => (error ? render(element, error.message) : route()) });
  return { element };
}

function route() {
  if (!session.caller) return needsKey && !session.key ? signOut(null) : show("identify", identify);
  const [path, query] = location.hash.slice(1).split("?");
  const [, id, tab] = path.match(/^\/plants\/([A-Za-z0-9][\w.-]*)(?:\/([a-z-]*))?$/) ?? [];
  if (id) {
    if (current?.name !== `plant ${id}`) show(`plant ${id}`, (signal) => plantPage(id, signal));
    current.navigate(tab, new URLSearchParams(query));
  } else if (path === "/new") show("new", newPlantPage);
  else show("fleet", fleetPage);
}

session.onRefused = (error) => signOut(session.key ? error.message : null);
document.getElementById("skip").onclick = () => main.focus();
addEventListener("hashchange", route);
route();
