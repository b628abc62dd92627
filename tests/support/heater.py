"""A plant with a feed, a temperature and an impurity limit, for the tests of faults."""

import copy
import math
import random

from tests.support.reactor import Reactor, ok

LIMIT = 1.5
HERE = {"F": 1600.0, "T": 88.5}
DEFINITION = {
    "inputs": {"F": {"lower": 400, "upper": 2000, "max_move": 200}, "T": {"lower": 60, "upper": 100, "max_move": 5}},
    "outputs": {"product": {}, "impurity": {}},
    "start": {"F": 800, "T": 72},
    "objective": {"maximize": "2 * product - 0.3 * F - 0.003 * F * (T - 20)"},
    "constraints": {"purity": {"expression": f"impurity <= {LIMIT}"}},
}


def impurity(inputs):
    return math.exp(0.06 * (inputs["T"] - 80)) * (1000 / inputs["F"]) ** 0.3


class Heater(Reactor):
    @classmethod
    def create(cls, client, plant_id, *, with_history=True, **changes):
        """With a history, it has run safely and now stands at HERE."""
        ok(client.post("/v1/plants", json={"id": plant_id, **copy.deepcopy(DEFINITION), **changes}), 201)
        heater = cls(client, plant_id)
        heater.random = rng = random.Random(1)
        if with_history:
            points = [{"F": rng.uniform(1300, 1800), "T": rng.uniform(80, 87)} for _ in range(14)]
            heater.measure([heater.reading(point) for point in [*points, HERE, HERE, HERE]])
        return heater

    def reading(self, inputs, **wrong):
        conversion = 1 - math.exp(-900 * math.exp(0.04 * (inputs["T"] - 80)) / inputs["F"])
        product = inputs["F"] * conversion + self.random.gauss(0, 2)
        outputs = {"product": product, "impurity": impurity(inputs) + self.random.gauss(0, 0.01)}
        return {"inputs": dict(inputs), "outputs": outputs | wrong}

    def run(self, moves, plant=dict, **wrong):
        """`plant` turns a setpoint into where the plant runs. Gives the setpoint that follows each measurement."""
        served = [self.setpoint()]
        for _ in range(moves):
            self.measure(self.reading(plant(served[-1]["inputs"]), **wrong))
            served.append(self.setpoint())
        return served[1:]

    def limit(self, **limits):
        return self.client.put(f"{self.path}/operator-limits", json=limits)

    def acknowledge(self, kind, **more):
        return self.post("/alarms/acknowledge", {"kind": kind, **more})

    def accept(self, kind, **more):
        return self.post("/alarms/accept", {"kind": kind, **more})


def alarms(setpoint):
    return [(alarm["kind"], alarm["variable"]) for alarm in setpoint["alarms"]]
