// Polling, and the banner that says when what is on the screen is no longer live.

import { ApiError } from "./api.js";
import { render } from "./dom.js";
import { clock } from "./format.js";
import { banner } from "./widgets.js";

export const connection = { lost: false, lastHeard: null };

function report(error) {
  connection.lost = Boolean(error);
  if (!error) connection.lastHeard = Date.now();
  document.body.classList.toggle("offline", connection.lost);
  const age = connection.lastHeard ? ` What you see is from ${clock(connection.lastHeard)}.` : "";
  const title = error instanceof ApiError ? "Connection lost." : "The page cannot update.";
  render(
    document.getElementById("connection"),
    error && banner("warning", title, `${error.message}${age} Still trying.`),
  );
}

/**
 * Runs `task` now and then every `seconds()`, one run at a time, until `signal` aborts. A hidden tab asks nothing.
 * `after` gets the run's error, if any. Returns a function that starts a run at once and resolves when it is over.
 */
export function poll(task, { seconds, signal, after = () => {} }) {
  let timer;
  let running = Promise.resolve();

  async function run() {
    if (signal.aborted) return;
    const error = await task().then(
      () => null,
      (failure) => failure,
    );
    if (signal.aborted) return;
    const isRefusal = error instanceof ApiError && !error.isOutage;
    if (error && !(error instanceof ApiError)) console.error(error);
    report(isRefusal ? null : error);
    clearTimeout(timer);
    timer = setTimeout(() => document.hidden || now(), 1000 * seconds());
    after(error);
  }

  function now() {
    running = running.then(run).catch((error) => {
      console.error(error);
      report(error);
    });
    return running;
  }

  document.addEventListener("visibilitychange", () => document.hidden || now(), { signal });
  signal.addEventListener("abort", () => {
    report(null);
    connection.lastHeard = null;
  });
  now();
  return now;
}

/**
 * For work that occupies a solver worker. Call the result as often as you like with a name for what is wanted: `task`
 * runs once for each new name, and rests long enough to take at most a tenth of one worker's time.
 */
export function sparingly(task, signal) {
  let done, wanted, timer, isRunning;
  let readyAt = 0;

  async function run() {
    clearTimeout(timer);
    if (isRunning || wanted === done || signal.aborted) return;
    if (performance.now() < readyAt) {
      timer = setTimeout(run, readyAt - performance.now());
      return;
    }
    const [name, started] = [wanted, performance.now()];
    isRunning = true;
    readyAt = Infinity;
    const succeeded = await task();
    const rest = Math.max(succeeded ? 2000 : 10000, 9 * (performance.now() - started));
    if (readyAt) readyAt = performance.now() + rest;
    if (succeeded) done = name;
    isRunning = false;
    run();
  }

  /** A user who asked for something else does not wait out the rest. */
  return (name, { byUser = false } = {}) => {
    wanted = name;
    if (byUser) readyAt = 0;
    run();
  };
}
