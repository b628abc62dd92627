"""The marks must be within reach of a policy that knows all that has happened, and nothing of what will."""

from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest

from plant_sim.changing.members import Member
from plant_sim.changing.problems import plus
from plant_sim.changing.simulation import ChangingSimulation
from plant_sim.changing.traits import CHANGES, TRAITS, TUNING
from plant_sim.family.problems import local_optimum


def hindsight(name):
    """Violations and gain kept at the latest moment's optimum, less 2 noise sd and the limit's usual large step."""
    member, simulation = Member(name), ChangingSimulation(name)
    problem, schedule = member.problem, member.schedule
    step = np.quantile(np.abs(np.diff(schedule.drift + schedule.disturbance)), 0.9)
    backoffs = problem.limit_noise * np.array([2 + step, 2, 2])
    results = []
    for known, new_price in zip(problem.moments, np.diff(schedule.price), strict=False):
        limits = [replace(g, offset=g.offset + b) for g, b in zip(known.limits, backoffs, strict=False)]
        careful = replace(known, cost=plus(known.cost, problem.usage, new_price), limits=limits)
        # From outside the back-offs the solver can stall, depending on the processor's rounding.
        firsts = (known.optimum + share * (known.start - known.optimum) for share in (0, 0.1, 0.5, 1))
        z = next(found for first in firsts if (found := local_optimum(careful, first)) is not None)
        results.append(simulation.move(simulation.plant.space.point(z)))
    scored = [result for result in results if result.moment.is_scored]
    late = [result.moment for result in scored if result.move > 20]
    return fmean(not r.truth.feasible for r in scored), sum(m.gain for m in late) / sum(m.possible_gain for m in late)


@pytest.mark.parametrize("changes", [("fouling",), ("daily cycle",), ("disturbance",), ("price",), ("stop",)])
def test_hindsight_meets_the_marks_on_a_single_change(changes):
    violations, gain = hindsight(next(name for name in TUNING if TRAITS[name].changes == changes))
    assert violations <= 0.025
    assert gain >= 0.92


@pytest.mark.slow
def test_hindsight_clears_the_marks_on_the_tuning_half():
    scores = {name: hindsight(name) for name in TUNING}
    violations, gains = zip(*scores.values(), strict=True)
    assert fmean(violations) <= 0.01
    assert fmean(gains) >= 0.94
    for change in CHANGES:
        assert fmean(gain for name, (_, gain) in scores.items() if change in TRAITS[name].changes) >= 0.9, change
