"""An on/off test in words, before and after."""

from collections.abc import Iterator

from app.cli.wording import amount, counted, duration, moment
from app.service.reporting.onoff.records import Comparison, Forecast


def forecast_lines(plan: Forecast) -> Iterator[str]:
    yield f"{_spells(plan)} Each changeover takes about {duration(plan.changeover)}, and is not compared."
    yield f"It is expected to cost {amount(plan.cost.mean)} ± {amount(plan.cost.sd, plan.cost_unit, 2)}."
    without, with_it = (amount(sd, plan.gain_unit, 2) for sd in (plan.sd_without, plan.sd_with))
    yield f"The gain of {amount(plan.gain, plan.gain_unit)} would be known to ± {with_it}, in place of ± {without}."


def comparison_lines(test: Comparison) -> Iterator[str]:
    plan, unit = test.plan, test.plan.gain_unit
    if test.gain is None:
        yield "There is no result, which takes two complete pairs."
    else:
        between = f"between {amount(test.gain.low)} and {amount(test.gain.high, unit)}"
        yield (
            f"The optimised spells gained {amount(test.gain.mean, unit)} over those at the baseline, as measured in "
            f"{counted(test.pairs_compared, 'pair')}. With 95% confidence the gain is {between}. "
            f"Before the test it was put at {amount(plan.gain, unit)}."
        )
    yield from test.notes
    yield f"{_spells(plan)} It is {test.state}. Scheduled by {test.scheduled_by}: {test.reason}"


def _spells(plan: Forecast) -> str:
    return f"{plan.pairs} pairs of spells of {duration(plan.spell)}, from {moment(plan.start)} to {moment(plan.end)}."
