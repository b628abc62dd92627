// On/off tests of the benefit: their results, and planning or stopping one.

import { post, session } from "../api.js";
import { h } from "../dom.js";
import { counted, dateTime, duration, sentenceCase, total, withUnit } from "../format.js";
import { confirmWithReason, dialog, field, inputNamed, readNumbers, readTime } from "../forms.js";
import { announce, banner, button, facts, hint } from "../widgets.js";

const amount = (mean, unit) => withUnit(mean ? total({ mean }) : "0", unit);
const spells = (plan) =>
  `${plan.pairs} pairs of spells of ${duration(plan.spell)}, from ${dateTime(plan.start)} to ${dateTime(plan.end)}.`;

function stopTest(feed, test) {
  confirmWithReason({
    title: `Stop on/off test ${test.id}?`,
    content: h("p", "The plant goes back to its best point. The pairs that are complete are still compared."),
    confirm: "Stop the test",
    required: true,
    async act(reason) {
      await post(`${feed.path("onoff-tests")}/${test.id}/cancel`, { reason });
      announce("The test is stopped.");
      feed.refresh();
    },
  });
}

function testView(feed, test) {
  const { plan, gain, state } = test;
  const mayStop = ["scheduled", "running"].includes(state) && session.can("operator") && !feed.plant.archived_at;
  return [
    facts([
      [`Test ${test.id}`, sentenceCase(state)],
      gain && [`Measured in ${counted(test.pairs_compared, "pair")}`, h("strong", amount(gain.mean, plan.gain_unit))],
      gain && ["With 95% confidence", `${amount(gain.low)} to ${amount(gain.high, plan.gain_unit)}`],
      ["Expected before the test", amount(plan.gain, plan.gain_unit)],
    ]),
    hint(`${spells(plan)} ${test.scheduled_by}: ${test.reason}`),
    test.notes.map((note) => banner("note", "", note)),
    mayStop &&
      h(
        "div.buttons",
        button("Stop the test…", () => stopTest(feed, test), { key: "stop the test" }),
      ),
  ];
}

export function onOffView(feed, tests) {
  if (!tests.length) return hint("None in this period. A test runs spells at the baseline, to measure the gain.");
  return tests.toReversed().map((test) => testView(feed, test));
}

function confirmTest(feed, wish, plan) {
  confirmWithReason({
    title: "Schedule this on/off test?",
    content: [
      h("p", `${spells(plan)} Each changeover takes about ${duration(plan.changeover)}. Every limit still holds.`),
      facts([
        ["Expected cost", withUnit(total(plan.cost), plan.cost_unit)],
        ["The gain, with no test", withUnit(total({ mean: plan.gain, sd: plan.sd_without }), plan.gain_unit)],
        ["With the test", `± ${amount(Number(plan.sd_with.toPrecision(2)), plan.gain_unit)}`],
      ]),
    ],
    confirm: "Schedule the test",
    required: true,
    async act(reason) {
      await post(feed.path("onoff-tests"), { ...wish, spell: plan.spell, reason });
      announce("The test is scheduled.");
      feed.refresh();
    },
  });
}

export function planTest(feed) {
  dialog({
    title: "Plan an on/off test",
    content: [
      h("p", "The plant takes turns at its baseline and its best point. You see the cost before anything changes."),
      field("Length of a spell (optional)", "spell", { placeholder: "such as 12 h" }),
      field("Pairs of spells", "pairs", { value: "4", inputmode: "numeric" }),
      field("Start (optional)", "start", { type: "datetime-local" }),
    ],
    confirm: "Work out the cost",
    async submit(form) {
      const wish = {
        spell: inputNamed(form, "spell").value.trim() || undefined,
        pairs: readNumbers(form, ["pairs"], () => true).get("pairs"),
        start: readTime(form, "start"),
      };
      confirmTest(feed, wish, await post(`${feed.path("onoff-tests")}/forecast`, wish));
    },
  });
}
