// Where the plant is, where it is to go and why, and the operator's answer.

import { post, session } from "../api.js";
import { h } from "../dom.js";
import { MISSING, clock, estimate, figure, isNumber, plain, signed, withUnit } from "../format.js";
import { confirmWithReason } from "../forms.js";
import { connection } from "../live.js";
import { announce, banner, button, facts, gauge, hint, mark, stacked, table } from "../widgets.js";
import { reportChangeButton } from "./changes.js";
import { withDoubt } from "./doubts.js";
import { limitInWords, riskTable } from "./limits.js";
import { target } from "./model.js";
import { operatorLimitsView } from "./operator-limits.js";

const LOST = ["input_invalid", "input_outside", "input_jumped"];

/** The setpoint that stands while a move waits, or else the one that stood at the latest measurement. */
function currentInputs({ setpoint, setpoints, latest }) {
  if (setpoint.proposal || setpoint.mode === "off") return setpoint.inputs;
  const before = (item) =>
    item.id === latest.setpoint_id || (!latest.setpoint_id && new Date(item.created_at) <= new Date(latest.time));
  return latest && setpoints.findLast(before)?.inputs;
}

/** Whether the setpoint is the one that stood. The plant's noise around it is then no move, and no gain. */
function stays(feed) {
  const [current, next] = [currentInputs(feed), target(feed.setpoint)];
  return Boolean(current) && feed.model.inputs.every((input) => input.of(current) === input.of(next));
}

function moveTable(feed, { brief = false } = {}) {
  const { model, setpoint, latest } = feed;
  const [current, next] = [currentInputs(feed), setpoint.mode === "off" ? null : target(setpoint)];
  const values = (title, point, wrap = String) => ({
    title,
    number: true,
    cell: (input) => wrap(input.isStoppedAt(input.of(point)) ? "stopped" : input.show(input.of(point)), input),
  });
  // A move is not made from a reading that the optimiser does not believe.
  const isLost = feed.plant.state.alarms.some(({ kind, accepted }) => LOST.includes(kind) && !accepted);
  const origin = isLost ? (current ?? next) : (latest?.inputs ?? current);

  function change(input) {
    if (input.of(origin) === null || input.of(next) === null) return MISSING;
    const [isStopped, willBeStopped] = [origin, next].map((point) => input.isStoppedAt(input.of(point)));
    if (isStopped || willBeStopped) return isStopped === willBeStopped ? "" : isStopped ? "▲ start" : "▼ stop";
    if (stays(feed)) return "stays";
    // Of the values as they are shown, or 12.70 to 12.69 could read as no move.
    const shown = (point) => Number(input.show(input.of(point)).replace("−", "-"));
    const text = signed(input.show(shown(next) - shown(origin)));
    return text.replace("+", "▲ ").replace("−", "▼ ");
  }

  function range(input) {
    if (!input.span) return "fixed";
    const at = (point) => (input.lower && input.isStoppedAt(input.of(point)) ? NaN : input.share(input.of(point)));
    const marks = [
      ["now", at(origin)],
      ["next", at(next)],
    ];
    return h("div.range", h("small", plain(input.lower)), gauge(marks), h("small", plain(input.upper)));
  }

  const note = (input) =>
    !input.index && [input.index === null && input.spec.description, input.tag].filter(Boolean).join(" · ");
  const columns = [
    { title: "Input", cell: (input) => stacked(input.label, !brief && note(input)) },
    !brief && { title: "Range", class: "roomy", cell: range },
    values("Measured", latest?.inputs, (text, input) => withDoubt(text, input.doubt(latest))),
    current && values("Current", current),
    next &&
      values(`${setpoint.proposal ? "Proposed" : "Next"}${feed.plant.state.stale ? " (expired)" : ""}`, next, (text) =>
        h("strong", text),
      ),
    next && { title: "Move", number: true, cell: change },
    { title: "Unit", class: "unit", cell: (input) => input.unit },
  ];
  return table("Setpoint", columns, model.inputs);
}

/** The dialog holds the proposal as it was when the button was pressed, so a newer one is never approved unseen. */
function answer(feed, verb) {
  const { id, reason: why } = feed.setpoint;
  const isApproval = verb === "approve";
  confirmWithReason({
    title: `${isApproval ? "Approve" : "Reject"} proposal ${id}?`,
    content: [
      h("p", why),
      moveTable(feed, { brief: true }),
      riskTable(feed),
      hint(isApproval ? "The proposed values become the setpoint at once." : "This move will not be offered again."),
    ],
    confirm: isApproval ? "Approve the move" : "Reject the move",
    required: !isApproval,
    async act(reason) {
      await post(feed.path("setpoints", id, verb), { reason }).finally(feed.refresh);
      announce(`Proposal ${id} is ${isApproval ? "approved" : "rejected"}.`);
    },
  });
}

function decision(feed) {
  const { plant, setpoint } = feed;
  if (!plant.state.proposal_pending || plant.archived_at) return null;
  const isStale = plant.state.stale;
  const attributes = (verb) => ({
    key: `${verb} ${setpoint.id}`,
    disabled: connection.lost || (isStale && verb === "approve"),
  });
  const buttons = [
    button("Approve…", () => answer(feed, "approve"), { class: "primary", ...attributes("approve") }),
    button("Reject…", () => answer(feed, "reject"), attributes("reject")),
  ];
  return h(
    `div.decision.${isStale ? "warning" : "action"}`,
    isStale
      ? mark("warning", "This proposal has expired: it needs fresh data")
      : mark("action", "A move awaits approval"),
    session.can("operator") ? h("div.buttons", buttons) : h("span", "An operator's key can answer it."),
  );
}

export function setpointView(feed) {
  const { plant, model, setpoint } = feed;
  const canStart = plant.definition.start || plant.state.last_data_at;
  if (feed.refusal) return banner("warning", "There is no setpoint.", feed.refusal.message);
  if (!setpoint)
    return hint(
      canStart && !plant.archived_at
        ? "Working out the first setpoint…"
        : "There is no setpoint until the plant has a measurement, or a start in its definition.",
    );
  const { objective } = model;
  const { expected_gain: gain, limited_by: limitedBy, saving } = setpoint.explanation;
  const isWorthSaying = !stays(feed) && Math.abs(gain) > 1e-7 * Math.abs(setpoint.predicted?.objective.mean ?? 0);
  const isOutdated = !plant.state.setpoint_current && !plant.archived_at;
  // Beside a proposal, `approved` speaks of the values that stand, and not of the move.
  const name = setpoint.proposal
    ? `Proposal ${setpoint.id}, waiting`
    : `Setpoint ${setpoint.id}${setpoint.approved ? ", approved" : ""}`;
  const life = `${plant.state.stale ? "expired" : "expires"} ${clock(setpoint.expires_at)}`;
  return [
    decision(feed),
    h("p.reason", setpoint.proposal && "Proposed: ", setpoint.reason),
    moveTable(feed),
    operatorLimitsView(feed, reportChangeButton(feed)),
    facts([
      setpoint.predicted && [
        `Predicted ${objective.name}`,
        withUnit(estimate(setpoint.predicted.objective), objective.unit),
      ],
      isWorthSaying && ["Expected gain", withUnit(signed(figure(gain, 2)), objective.unit)],
      isNumber(saving) && ["Saving by the switch", withUnit(signed(figure(saving, 2)), objective.unit)],
      limitedBy.length > 0 && [
        "Limited by",
        limitedBy
          .slice(0, 3)
          .map((limit) => limitInWords(limit, model))
          .join(", ") + (limitedBy.length > 3 ? ` and ${limitedBy.length - 3} more` : ""),
      ],
      ...model.disturbances.map((item) => [
        `${item.label} now`,
        withUnit(item.show(item.of(plant.state.disturbances)), item.unit),
      ]),
    ]),
    hint(
      `${name} · issued ${clock(setpoint.created_at)} · ${life}`,
      isOutdated && h("strong", " · the plant has changed since, and a new one is being worked out"),
    ),
  ];
}
