"""Four boilers that share a demand for steam, in a loop around the pure step or around a service."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np

from app.optimizer.records import Measurement, Situation
from app.optimizer.step import step
from app.plant.checking import check_definition
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from tests.support.reactor import ok

HOUSE = {
    "id": "boilers",
    "inputs": {"steam": {"lower": 15, "upper": 70, "size": 4, "may_stop": True}},
    "outputs": {"fuel": {"size": 4, "runs_with": "steam"}},
    "disturbances": {"demand": {"nominal": 120, "lower": 20, "upper": 280}},
    "objective": {"minimize": "sum(fuel)", "name": "fuel", "unit": "EUR/h"},
    "constraints": {"balance": {"expression": "sum(steam) == demand"}},
    "start": {"steam": [30, 30, 30, 30]},
    "model": {"outputs": {"fuel": "9 + steam + 0.002 * steam^2"}},
    "stale_after": 3e8,
}
LOSSES = np.array([6.0, 7.0, 10.0, 15.0])
BEGINNING = datetime(2025, 3, 3, tzinfo=UTC)


def house(plant_id="boilers", steam=None, **changes):
    return merge_patch(HOUSE, {"id": plant_id, "inputs": {"steam": steam or {}}} | changes)


def fuel(steam, losses=LOSSES):
    steam = np.array(steam)
    return (losses + steam + 0.002 * steam**2) * (steam > 0)


class Boilers:
    """One measurement an hour. The boilers in `dead` make no steam whatever they are asked."""

    def __init__(self, steam=None, *, seed=0, **changes):
        self.document = house(steam=steam, **changes)
        self.rng, self.hour, self.demand, self.dead = np.random.default_rng(seed), 0, 120.0, []
        self.setpoints, self.losses, self.more = [], LOSSES, lambda steam: {}
        self.open()

    def open(self):
        self.definition, self.state, self.measurements = parse_definition(self.document), {}, []
        check_definition(self.definition)
        self.situation = {}

    def reading(self, steam):
        steam = np.array(steam, dtype=float)
        steam[self.dead] = 0
        read = fuel(steam, self.losses) + self.rng.normal(0, 0.15, 4)
        self.hour += 1
        return {
            "inputs": {"steam": np.where(steam > 0, steam, self.rng.normal(0, 0.1, 4)).tolist()},
            "outputs": {"fuel": read.tolist()} | self.more(steam),
            "disturbances": {"demand": self.demand} if "disturbances" in self.document else {},
            "time": BEGINNING + timedelta(hours=self.hour),
        }

    def measure(self, steam):
        self.measurements.append(Measurement(len(self.measurements) + 1, **self.reading(steam)))

    def ask(self):
        situation = Situation(disturbances={"demand": self.demand}, **self.situation)
        decision, state = step(self.definition, self.state, self.measurements, 0, situation)
        self.state = json.loads(json.dumps(state, allow_nan=False))
        assert [notice.message for notice in decision.notices if notice.kind == "solve_failed"] == []
        self.setpoints.append(decision.model_dump(mode="json"))
        return self.last

    def run(self, demands):
        """So many hours, or an hour at each demand."""
        if not self.hour:
            self.measure(self.document["start"]["steam"])
        for demand in [self.demand] * demands if isinstance(demands, int) else demands:
            self.demand = float(demand)
            self.measure(self.ask()["inputs"]["steam"])
        return self

    @property
    def last(self):
        return self.setpoints[-1]

    @property
    def steam(self):
        """(setpoints, boilers)"""
        return np.array([setpoint["inputs"]["steam"] for setpoint in self.setpoints])

    @property
    def running(self):
        return np.flatnonzero(self.steam[-1]).tolist()

    @property
    def switches(self):
        """(setpoints, boilers): 1 for a start, and -1 for a stop."""
        return np.diff(1 * (np.vstack([self.document["start"]["steam"], self.steam]) > 0), axis=0)

    @property
    def alarms(self):
        return [(alarm["kind"], alarm["variable"]) for alarm in self.last["alarms"]]


class ServedBoilers(Boilers):
    def __init__(self, client, plant_id, steam=None, **changes):
        self.client, self.path = client, f"/v1/plants/{plant_id}"
        super().__init__(steam, id=plant_id, **changes)

    def open(self):
        ok(self.client.post("/v1/plants", json=self.document), 201)

    def get(self, route="", **query):
        return ok(self.client.get(self.path + route, params=query))

    def post(self, route, body=None, status=200):
        return ok(self.client.post(self.path + route, json=body), status)

    def measure(self, steam):
        reading = self.reading(steam)
        self.post("/measurements", reading | {"time": reading["time"].isoformat()}, 201)

    def ask(self):
        self.post("/disturbances", {"demand": self.demand})
        self.setpoints.append(self.get("/setpoint", wait=120))
        return self.last
