"""Checks each reason of a benchmark run against the numbers that came with it, with none of the optimiser's code."""

import re

import numpy as np
import pytest

from plant_sim.catalog import get_plant

LABEL = r"\w+(?:\[\d+\])?"


def check_reasons(spec, moves):
    plant = get_plant(spec.plant)
    inputs = plant.definition()["inputs"]
    labels = [
        f"{name}[{index}]" if "size" in item else name
        for name, item in inputs.items()
        for index in range(item.get("size", 1))
    ]
    position, before = plant.space.scaled(plant.start), None
    for move in moves:
        x = plant.space.scaled(move.inputs)
        try:
            _check_action(move.decision.reason, dict(zip(labels, x - position, strict=True)))
            _check_gain(move.decision)
            _check_limit(move.decision, dict(zip(labels, x, strict=True)))
            _check_distance(move.decision, before)
        except AssertionError as error:
            error.add_note(f"{spec.plant}, seed {spec.seed}, move {move.number}: {move.decision.reason}")
            raise
        position, before = x, move


def named_inputs(reason, labels):
    named, sign = {}, 0
    for word in re.findall(
        LABEL, re.split(r" is expected| gives up| a little| toward| to ", reason_after_so(reason))[0]
    ):
        sign = {"raising": 1, "lowering": -1}.get(word.lower(), sign)
        if word in labels:
            named[word] = sign
    return named


def reason_after_so(reason):
    return reason.split("the optimiser calls for ")[-1]


def _check_action(reason, shifts):
    largest = max(map(abs, shifts.values()))
    if not re.search("[Rr]aising|[Ll]owering", reason):
        assert largest <= 1.001e-4
        return
    named = named_inputs(reason, shifts)
    assert all(np.sign(shifts[label]) == sign for label, sign in named.items())
    unnamed = [abs(shift) for label, shift in shifts.items() if label not in named]
    assert max(unnamed, default=0) <= min(abs(shifts[label]) for label in named) + 1e-9
    counted = re.search(r"moving (\d+) more", reason)
    assert sum(size > 0.26 * largest for size in unnamed) <= (int(counted[1]) if counted else 0)


def _check_gain(decision):
    if claim := re.search(r"(add|take|gives up about) ([\d,.e+-]+)", decision.reason):
        amount = float(claim[2].replace(",", "")) * (-1 if "gives" in claim[1] else 1)
        assert amount == pytest.approx(decision.explanation.expected_gain, rel=0.06)
    if claim := re.search(r"bad luck that costs (nothing|[\d,e+-]+(?:\.[\de+-]+)?)", decision.reason):
        amount = float(claim[1].replace("nothing", "0").replace(",", ""))
        assert amount == pytest.approx(decision.explanation.may_cost, rel=0.06)
        assert decision.explanation.may_cost >= -decision.explanation.expected_gain - 1e-9
    if re.search("to test how|to learn how", decision.reason):
        assert claim or "may cost is not known" in decision.reason
    if decision.status == "converged":
        left = re.search(r"Up to about ([\d,.e+-]+)", decision.reason)[1]
        assert float(left.replace(",", "")) == pytest.approx(decision.explanation.gain_left, rel=0.06)


def _check_limit(decision, x):
    if not (claim := re.search(r"; (.*) (limits the move|holds it here)", decision.reason)):
        return
    if bound := re.fullmatch(r"the (lower|upper) bound of (.*)", claim[1]):
        assert x[bound[2]] == pytest.approx(1.0 * (bound[1] == "upper"), abs=1e-4)
    elif claim[1] == "the trust region":
        assert "trust_region" in decision.explanation.limited_by
    elif claim[1] != "max_loss":
        limit = decision.predicted.constraints[claim[1]]
        if not limit.sd:
            assert abs(limit.margin) < 1e-3
        elif "limits" in claim[2]:
            assert limit.violation_probability > 1e-5
        else:  # a settled point keeps a wider margin, and the doubt about it shrinks while the plant stays
            assert limit.margin < 6 * np.hypot(limit.sd, limit.noise)


def _check_distance(decision, before):
    """By the truth, and so allowing for what the optimiser cannot know."""
    claim = re.search(r"safe distance from the limit on (\w+)", decision.reason)
    if claim and before:
        limit = decision.predicted.constraints[claim[1]]
        margins = [-value for name, value in before.truth.constraints.items() if name.split("[")[0] == claim[1]]
        assert limit.margin > min(margins) - 4 * np.hypot(limit.sd, limit.noise)
