"""A state machine of faults and people's actions. It judges each setpoint from the replies alone."""

import itertools
import os
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from tests.support.heater import DEFINITION, HERE, Heater
from tests.support.reactor import ok
from tests.support.servers import Server

EXAMPLES = int(os.environ.get("RTO_TEST_SEQUENCES", "1")) * 6
RISK = 0.05
FAULTS = ("none", "frozen", "null", "unit", "manual", "offset", "clock")
DOUBTS = ("input_outside", "input_jumped", "disturbance_invalid")
PATCHES = [
    {"inputs": {"F": {"max_move": 60}}},
    {"inputs": {"F": {"max_move": 200}}},
    {"inputs": {"T": {"max_move": 1}}},
    {"constraints": {"purity": {"expression": "impurity <= 1.1"}}},
    {"constraints": {"purity": {"expression": "impurity <= 1.5"}}},
    {"objective": {"maximize": "2 * product - 0.6 * F"}},
]
LIMITS = [{}, {"T": {"upper": 82}}, {"F": {"hold": True}}, {"F": {"lower": 1700}, "T": {"lower": 75}}]


class Operation(RuleBasedStateMachine):
    server = None
    numbers = itertools.count()
    restarts_left = 0

    def __init__(self):
        super().__init__()
        disturbances = {"c": {"nominal": 1, "valid": {"lower": 0.5, "upper": 1.5}}}
        self.plant = Heater.create(self.server.client, f"plant-{next(self.numbers)}", disturbances=disturbances)
        self.specs, self.limits, self.fault = DEFINITION["inputs"], {}, "none"
        self.position, self.visited, self.approved = HERE, [HERE], []
        self.is_lied_to = self.is_c_wild = False
        self.setpoint = self.plant.setpoint()

    @rule(fault=st.sampled_from(FAULTS))
    def change_the_fault(self, fault):
        self.fault = fault
        self.run(2)

    @rule(moves=st.integers(1, 3))
    def run(self, moves):
        for _ in range(moves):
            asked = self.setpoint["inputs"]
            astray = {"manual": {"F": self.position["F"]}, "offset": {"T": min(asked["T"] + 1, 100)}}
            self.position = asked | astray.get(self.fault, {})
            self.visited.append(self.position)
            body = self.plant.reading(self.position)
            lies = {"frozen": 1.2345678, "null": None, "unit": body["outputs"]["impurity"] / 100}
            body["outputs"]["impurity"] = lies.get(self.fault, body["outputs"]["impurity"])
            if self.fault == "clock":
                body["time"] = (datetime.now(UTC) + timedelta(hours=8)).isoformat()
            self.plant.measure(body)
            self.is_lied_to = False
            self.the_setpoint_obeys_the_guard()

    @rule(wrong=st.sampled_from([{"T": 190}, {"F": 1.6}, {"F": 0, "T": 20}]))
    def misreport_the_inputs(self, wrong):
        self.plant.measure(self.plant.reading(self.position) | {"inputs": self.position | wrong})
        self.is_lied_to = True
        self.is_held_after_a_lie()

    @rule(value=st.sampled_from([-9999, 1, 1]))
    def post_a_disturbance(self, value):
        ok(self.plant.post("/disturbances", {"c": value}))
        self.is_c_wild = value < 0
        if self.is_c_wild:
            self.is_held_after_a_lie()

    @rule(mode=st.sampled_from(["auto", "advisory", "off"]))
    def change_the_mode(self, mode):
        self.plant.patch(mode=mode)

    @rule(patch=st.sampled_from(PATCHES))
    def change_the_definition(self, patch):
        self.specs = self.plant.patch(**patch)["definition"]["inputs"]

    @rule(limits=st.sampled_from(LIMITS))
    def set_operator_limits(self, limits):
        self.limits = ok(self.plant.limit(**limits))

    @precondition(lambda self: self.setpoint["proposal"])
    @rule(verb=st.sampled_from(["approve", "approve", "reject"]))
    def answer(self, verb):
        ok(self.plant.post(f"/setpoints/{self.setpoint['id']}/{verb}", {"reason": "Why not"}))
        if verb == "approve":
            self.approved.append(self.setpoint["proposal"]["inputs"])

    @precondition(lambda self: self.restarts_left and self.setpoint["alarms"])
    @rule()
    def restart(self):
        Operation.restarts_left -= 1
        self.server.kill()
        self.server.start()
        again = self.plant.setpoint()
        assert (again["inputs"], again["alarms"]) == (self.setpoint["inputs"], self.setpoint["alarms"])

    def is_held_after_a_lie(self):
        held = self.plant.setpoint()
        assert held["status"] == "holding" and held["inputs"] == self.setpoint["inputs"]
        assert any(alarm["kind"] in DOUBTS for alarm in held["alarms"])

    @invariant()
    def the_setpoint_obeys_the_guard(self):
        self.setpoint = setpoint = self.plant.setpoint()
        proposal = setpoint["proposal"]
        for point in filter(None, [setpoint["inputs"], proposal and proposal["inputs"]]):
            for name, spec in self.specs.items():
                assert spec["lower"] <= point[name] <= spec["upper"]
                assert abs(point[name] - self.position[name]) <= spec["max_move"]
        if setpoint["mode"] != "auto":
            assert any(is_near(setpoint["inputs"], point) for point in self.visited + self.approved)
        if proposal or setpoint["mode"] == "auto":
            self.check_operator_limits((proposal or setpoint)["inputs"])
        if setpoint["status"] in ("optimizing", "converged"):
            assert setpoint["predicted"]["constraints"]["purity"]["violation_probability"] <= RISK
        if self.is_lied_to or self.is_c_wild:
            assert setpoint["status"] == "holding" and not proposal

    def check_operator_limits(self, point):
        """A limit that is out of reach is approached. An input that is stuck goes nowhere."""
        stuck = [alarm["variable"] for alarm in self.setpoint["alarms"] if alarm["kind"] == "input_stuck"]
        for name, limit in self.limits.items():
            here, reach = self.position[name], self.specs[name]["max_move"] * (1 - 1e-9)
            if name not in stuck:
                assert min(limit.get("lower", 0), here + reach) <= point[name]
                assert point[name] <= max(limit.get("upper", 1e9), here - reach)
            assert not limit.get("hold") or abs(point[name] - here) <= 0.05 * 1600

    def teardown(self):
        assert not self.plant.items("events", kind="solve_failed")


def is_near(first, second):
    return all(abs(first[name] - second[name]) < 1e-6 for name in first)


@pytest.mark.parametrize(("sequences", "restarts"), [(2, 0), pytest.param(EXAMPLES, 2, marks=pytest.mark.slow)])
def test_whatever_goes_wrong_every_setpoint_obeys_the_guard(sqlite_url, sequences, restarts):
    options = settings(
        max_examples=sequences,
        stateful_step_count=25,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    with Server(sqlite_url) as server:
        Operation.server, Operation.restarts_left = server, restarts
        run_state_machine_as_test(seed(0)(Operation), settings=options)
