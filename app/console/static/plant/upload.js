// A historian file: first a dry run that shows how it is read, and only then the real one.

import { ApiError, send } from "../api.js";
import { h, render } from "../dom.js";
import { MISSING, counted, dateTime, figure, sentenceCase } from "../format.js";
import { field } from "../forms.js";
import { announce, banner, button, facts, hint, labelled, mark, panel, select, stacked, table } from "../widgets.js";
import { advicePanel } from "./advice.js";

/** The reader's options, with their values where those are few. */
const OPTIONS = {
  time_zone: null,
  date_order: ["dmy", "mdy", "ymd"],
  decimal: ["point", "comma"],
  kind: ["samples", "rows"],
  repeated_hour: ["first", "second", "skip"],
  quality: ["opc_da", "opc_ua", "ip21", "ignition", "ignition_sql", "wincc", "aveva", "confidence", "boolean", "none"],
  encoding: null,
  separator: null,
  sheet: null,
  header_row: null,
  time_column: null,
  start_time: null,
  tag_column: null,
  value_column: null,
  quality_column: null,
  tag: null,
};
const IN_WORDS = {
  dmy: "day, month, year",
  mdy: "month, day, year",
  ymd: "year, month, day",
  samples: "raw samples",
  rows: "steady-state rows",
};
const inWords = (choice) => (Object.hasOwn(IN_WORDS, choice) ? IN_WORDS[choice] : choice);
const MOST_TAGS = 200;
const LONGEST_SECONDS = 3600;

function badCell([, tag]) {
  const reasons = Object.entries(tag.bad_reasons)
    .slice(0, 3)
    .map(([reason, count]) => `${reason}: ${count}`);
  return stacked(tag.bad.toLocaleString("en"), reasons.join(", "));
}

const TAG_COLUMNS = [
  { title: "Tag", cell: ([name]) => name },
  { title: "Used for", cell: ([, tag]) => tag.variables.join(", ") || "not used" },
  { title: "Good", number: true, cell: ([, tag]) => tag.good.toLocaleString("en") },
  { title: "Bad", number: true, cell: badCell },
  { title: "Lowest", number: true, cell: ([, tag]) => figure(tag.min) },
  { title: "Highest", number: true, cell: ([, tag]) => figure(tag.max) },
  { title: "Unit in the file", class: "unit", cell: ([, tag]) => tag.unit ?? MISSING },
  { title: "First", class: "tight", cell: ([, tag]) => dateTime(tag.first) },
  { title: "Last", class: "tight", cell: ([, tag]) => dateTime(tag.last) },
];
const SKIPPED_COLUMNS = [
  { title: "Skipped", class: "tight", cell: (item) => item.count.toLocaleString("en") },
  { title: "Why", cell: (item) => item.message },
];

function yieldOf({ kind, stored, measurements }) {
  const made = counted(measurements, "measurement");
  return kind === "rows" ? made : `${counted(stored, "sample")} and ${made}`;
}

function whyBarren({ advice, steady_state: status }) {
  const found = advice && (advice.suggested.readings ?? advice.suggested.periods.length);
  const mend = found && !advice.present.periods.length ? ` The settings suggested below find ${found}.` : "";
  return `${advice?.present.obstacles[0] ?? status.waiting_for}.${mend}`;
}

function reportView(report) {
  const tags = Object.entries(report.tags).sort(
    ([, a], [, b]) => Math.sign(b.variables.length) - Math.sign(a.variables.length),
  );
  const isBarren = report.kind === "samples" && report.stored > 0 && !report.measurements;
  return [
    report.missing_tags.length > 0 &&
      banner(
        "warning",
        `Not in the file: ${report.missing_tags.join(", ")}.`,
        "If the historian calls them something else, set each one's tag in the definition.",
      ),
    isBarren && banner("note", "No steady state is found in it.", whyBarren(report)),
    facts([
      ["Format", report.read.format],
      ["Read as", inWords(report.kind)],
      ...Object.entries(report.read.details).map(([name, value]) => [sentenceCase(name), value]),
    ]),
    report.read.notes.length > 0 &&
      h(
        "ul.notes",
        report.read.notes.map((note) => h("li", note)),
      ),
    table("Tags", TAG_COLUMNS, tags.slice(0, MOST_TAGS)),
    hint(
      tags.length > MOST_TAGS && `${counted(tags.length - MOST_TAGS, "more tag")} not shown. `,
      `Times are shown in this browser's zone, ${browserZone()}.`,
    ),
    report.skipped.length > 0 && table("Skipped", SKIPPED_COLUMNS, report.skipped),
  ];
}

const browserZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

/** A browser will not send a file that has changed on the disk, and reports that like a network fault. */
function causeOf(failure, file) {
  const changed = new ApiError(400, {
    detail: `${file.name} has changed or moved since it was chosen. Choose it again.`,
  });
  return file
    .slice(0, 1)
    .arrayBuffer()
    .then(
      () => failure,
      () => changed,
    );
}

function optionField(name, choices) {
  if (!choices) return field(sentenceCase(name), name, { placeholder: "automatic" });
  const control = select([["", "automatic"], ...choices.map((choice) => [choice, inWords(choice)])], "");
  control.name = name;
  return labelled(sentenceCase(name), control);
}

export function uploadTab(feed, signal) {
  // Emptied on each use, or choosing a file again after mending it would count as no change.
  const startOver = () => {
    picker.value = "";
    read(true);
  };
  const picker = h("input", { type: "file", onclick: startOver, onchange: () => read(true) });
  const options = h(
    "div.fields",
    { onchange: () => read(true) },
    Object.entries(OPTIONS).map(([name, choices]) => optionField(name, choices)),
  );
  const more = h("details", h("summary", "Reading options"), options);
  const [verdict, details] = [h("div.flow", { "aria-live": "polite", tabindex: -1 }), h("div.flow")];
  const outcome = panel("How the file is read", [verdict, details]);
  const advice = advicePanel(feed, signal, () => read(true));
  const control = (name) => [...options.querySelectorAll("[name]")].find((item) => item.name === name);
  let latest = 0;
  outcome.hidden = true;

  function refusal(error) {
    const option = control(error.errors[0]?.field);
    const choices =
      option?.name === "time_zone" && !error.choices.length ? [...new Set([browserZone(), "UTC"])] : error.choices;
    const choose = (choice) => () => {
      option.value = choice;
      verdict.focus();
      read(true);
    };
    if (option) more.open = true;
    const title = error.isOutage ? "The file was not read to its end." : "Nothing is stored.";
    return [
      banner("warning", title, error.message, error.isOutage && " Sending it again stores nothing twice."),
      h(
        "div.buttons",
        option && choices.map((choice) => button(`Use ${inWords(choice)}`, choose(choice))),
        error.isOutage && button("Read it again", () => read(true)),
      ),
    ];
  }

  function offer(report) {
    if (!report.dry_run)
      return banner("note", `Stored ${yieldOf(report)}.`, h("a", { href: `#/plants/${feed.id}` }, "See the overview"));
    if (!report.stored && !report.measurements) return banner("note", "There is nothing new to store.");
    const store = () => {
      verdict.focus();
      read(false);
    };
    return [
      h(
        "div.decision.action",
        mark("action", `Nothing is stored yet. The file gives ${yieldOf(report)}.`),
        button("Store", store, { class: "primary" }),
      ),
      feed.plant.mode === "auto" &&
        hint("The plant is in auto mode, so its setpoint may move as soon as this is stored."),
    ];
  }

  async function read(isDryRun) {
    const [file, turn] = [picker.files[0], ++latest];
    outcome.hidden = !file;
    advice.show(null);
    if (!file) return;
    render(
      verdict,
      hint(`${isDryRun ? "Reading" : "Storing"} ${file.name}…`),
      h("progress", { "aria-label": "Working" }),
    );
    render(details);
    const query = {
      ...Object.fromEntries(Object.keys(OPTIONS).map((name) => [name, control(name).value])),
      dry_run: isDryRun,
      advise: isDryRun,
    };
    const request = {
      query,
      body: file,
      headers: { "Content-Type": "application/octet-stream" },
      seconds: LONGEST_SECONDS,
    };
    const { body: report, error } = await send("POST", feed.path("samples"), request).catch(async (failure) => ({
      error: await causeOf(failure, file),
    }));
    if (!isDryRun) {
      announce(error?.message ?? `Stored ${yieldOf(report)} from ${file.name}.`, error ? "warning" : "note");
      feed.refresh();
    }
    if (turn !== latest) return;
    render(verdict, error ? refusal(error) : offer(report));
    render(details, report && reportView(report));
    advice.show(report?.advice);
  }

  const tags = [...new Set(feed.model.all.map((variable) => variable.tag ?? variable.label))];
  const content = [
    h(
      "p",
      "CSV, Excel, Parquet or a historian's JSON, as it was exported: raw samples, or one steady state a row. You see how it is read before anything is stored.",
    ),
    labelled("Historian file", picker),
    hint(`The plant looks for these tags: ${tags.slice(0, 40).join(", ")}${tags.length > 40 ? " and more" : ""}.`),
    more,
  ];
  return { element: h("div.stack", panel("Upload history", content), outcome, advice.element) };
}
