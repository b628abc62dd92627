"""Seeded sequences of valid but awkward requests, which a fuzzer that knows no plant's names never reaches."""

import os
import random

import numpy as np
import pytest

from tests.support.reactor import Reactor, ok

SEEDS = int(os.environ.get("RTO_TEST_SEQUENCES", "1"))
PATCHES = [
    *({"mode": mode} for mode in ("auto", "advisory", "advisory", "off")),
    {"inputs": {"flow": {"lower": 4, "upper": 4.5}}},
    {"inputs": {"flow": {"lower": 0, "upper": 10}}},
    {"inputs": {"heat": {"lower": 61.7, "upper": 61.7}}},
    {"inputs": {"heat": {"lower": 50, "upper": 90}}},
    *({"inputs": {"extra": extra}} for extra in (None, {"lower": 0, "upper": 1, "size": None})),
    {"inputs": {"extra": {"lower": 0, "upper": 1, "size": 3}}},
    *({"outputs": {"more": more}} for more in (None, {"size": None}, {"size": 2})),
    *({"disturbances": {"wind": wind}} for wind in (None, {"nominal": 3})),
    *({"constraints": {"pump": pump}} for pump in (None, {"expression": "flow + heat / 100 <= 5"})),
    {"model": None},
]


class Visitor:
    def __init__(self, reactor, seed):
        self.reactor, self.random = reactor, random.Random(seed)
        self.definition = ok(reactor.get("/definition"))

    def values(self, section, number):
        def value(item):
            return [number(item) for _ in range(item["size"])] if item.get("size") else number(item)

        return {name: value(item) for name, item in self.definition[section].items()}

    def point(self):
        return self.values("inputs", lambda item: self.random.uniform(item["lower"] - 0.2, item["upper"] + 0.2))

    def measure(self, setpoint):
        choose = self.random.choice
        outputs = self.values("outputs", lambda _: choose([None, 0, 1e100, *[self.random.uniform(0, 9)] * 12]))
        body = {"inputs": choose([setpoint["inputs"], self.point()]), "outputs": outputs}
        self.reactor.measure(body | choose([{}, {"setpoint_id": setpoint["id"]}, {"time": "2025-01-01T00:00:00Z"}]))

    def patch(self, _):
        self.definition = self.reactor.patch(**self.random.choice(PATCHES))["definition"]

    def disturb(self, _):
        ok(self.reactor.post("/disturbances", self.values("disturbances", lambda _: self.random.uniform(0, 3))))

    def answer(self, setpoint):
        action = self.random.choice(["approve", "reject"])
        response = self.reactor.post(f"/setpoints/{setpoint['id']}/{action}", {"reason": "Why not"})
        is_open = setpoint["proposal"] and not (action == "approve" and setpoint["stale"])
        ok(response, 200 if is_open else 409)

    def exclude(self, _):
        last = self.reactor.state["measurements"]
        action = self.random.choice(["exclude", "exclude", "restore"])
        ok(self.reactor.post(f"/measurements/{self.random.randint(max(2, last - 2), last)}/{action}", {"reason": "?"}))

    def look(self, _):
        ok(self.reactor.post("/predict", {"points": [self.point()]}))
        ok(self.reactor.get("/diagnostics"))
        for what in ("measurements", "setpoints"):
            assert self.reactor.items(what)
            assert self.reactor.client.get(f"{self.reactor.path}/{what}", headers={"Accept": "text/csv"}).is_success


@pytest.mark.parametrize("seed", range(SEEDS))
def test_whatever_people_do_the_setpoint_is_safe_to_write(server, plant_id, seed):
    visitor = Visitor(Reactor.create(server.client, plant_id), seed)
    actions = [visitor.measure, visitor.patch] * 3 + [visitor.disturb, visitor.answer, visitor.exclude, visitor.look]
    for _ in range(30):
        if "extra" in visitor.definition["inputs"] and visitor.reactor.get("/setpoint").status_code == 409:
            # Nothing says where a new input stands until a measurement does.
            visitor.reactor.measure({"inputs": visitor.point(), "outputs": visitor.values("outputs", lambda _: 1)})
        setpoint, inputs = visitor.reactor.setpoint(), visitor.definition["inputs"]
        assert list(setpoint["inputs"]) == list(inputs)
        for name, value in setpoint["inputs"].items():
            assert np.shape(value) == ((inputs[name]["size"],) if inputs[name].get("size") else ())
            assert inputs[name]["lower"] <= np.min(value) and np.max(value) <= inputs[name]["upper"]
        if "pump" in visitor.definition["constraints"]:
            assert setpoint["inputs"]["flow"] + setpoint["inputs"]["heat"] / 100 <= 5
        assert setpoint["mode"] == "advisory" or not (setpoint["proposal"] or setpoint["approved"])
        visitor.random.choice(actions)(setpoint)
    assert not [event for event in visitor.reactor.items("events") if "internal error" in event["message"]]
