"""A closed loop around the pure step, on small plants that a test describes itself."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np

from app.optimizer.problem.history import RECENT, older_ids_wanted
from app.optimizer.records import Measurement, Situation
from app.optimizer.step import step
from app.plant.checking import check_definition
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition

BOWL = {
    "id": "bowl",
    "inputs": {"a": {"lower": 0, "upper": 1}, "b": {"lower": 0, "upper": 1}},
    "outputs": {"cost": {}, "load": {}},
    "objective": {"minimize": "cost"},
    "constraints": {"capacity": {"expression": "load <= 1"}},
    "start": {"a": 0.2, "b": 0.2},
    "model": {"outputs": {"cost": "(a - 0.5)^2 + (b - 0.9)^2", "load": "0.8 * a + 0.7 * b"}},
}
MIDNIGHT = datetime(2026, 3, 1, tzinfo=UTC)
BOWL_OPTIMUM = (0.55, 0.45)
HISTORY = [(0.1, 0.25), (0.3, 0.1), (0.32, 0.3), (0.15, 0.4), (0.05, 0.05), (0.2, 0.2)]


def bowl(a, b, **_):
    """Best at BOWL_OPTIMUM, on the limit, where the cost is 0.125 and the limit's price is 0.5."""
    return {"cost": (a - 0.8) ** 2 + (b - 0.7) ** 2, "load": a + b}


class Loop:
    """Measurements are `every` so many hours, and carry no time without it. A plant may go by `hour` either way."""

    def __init__(self, changes=None, *, plant=bowl, noise=0.002, seed=0, history=(), every=None, **tuning):
        self.document = merge_patch(BOWL, {**(changes or {}), "tuning": tuning})
        self.definition = parse_definition(self.document)
        check_definition(self.definition)
        self.plant, self.noise, self.rng = plant, noise, np.random.default_rng(seed)
        self.measurements, self.decisions, self.state, self.disturbances = [], [], {}, {}
        self.every, self.hour, self.truths = every, 0.0, []
        for a, b in history:
            self.measure({"a": a, "b": b})

    def patch(self, changes):
        self.document = merge_patch(self.document, changes)
        self.definition = parse_definition(self.document)

    def measure(self, inputs=None, *, setpoint_id=None, errors=None, **readings):
        """At the open setpoint unless told otherwise; `readings` replace the plant's outputs."""
        inputs = self.last.inputs if inputs is None else inputs
        true = self.plant(**inputs, **self.disturbances)
        outputs = {name: value + self.noise * self.rng.normal() for name, value in true.items()} | readings
        number = len(self.measurements) + 1
        time = MIDNIGHT + timedelta(hours=self.hour) if self.every else None
        self.measurements.append(
            Measurement(number, inputs, outputs, dict(self.disturbances), setpoint_id, errors or {}, time=time)
        )
        self.truths.append(true)
        self.hour += self.every or 1

    def window(self):
        count = len(self.measurements)
        wanted = set(older_ids_wanted(self.state, count))
        return [m for m in self.measurements if m.id in wanted or m.id > count - RECENT]

    def ask(self, **situation):
        now = Situation(disturbances=self.disturbances, **situation)
        decision, state = step(self.definition, self.state, self.window(), self.definition.tuning.seed, now)
        self.state = json.loads(json.dumps(state, allow_nan=False))
        json.dumps(decision.model_dump(), allow_nan=False)
        assert [n.message for n in decision.notices if n.kind == "solve_failed"] == []
        for name, spec in self.definition.inputs.items():
            assert all(spec.lower <= value <= spec.upper for value in np.atleast_1d(decision.inputs[name]))
        self.decisions.append(decision)
        return decision

    def run(self, moves):
        for _ in range(moves):
            self.ask()
            self.measure()
        return self

    def converge(self):
        for _ in range(80):
            self.run(1)
            if [d.status for d in self.decisions[-6:]] == ["converged"] * 6:
                return self
        raise AssertionError(f"Still {self.last.status}: {self.last.reason}")

    @property
    def last(self):
        return self.decisions[-1]

    @property
    def point(self):
        return tuple(self.last.inputs.values())

    @property
    def path(self):
        return np.array([list(d.inputs.values()) for d in self.decisions])

    def true(self, output):
        """At each measurement, without the noise."""
        return np.array([truth[output] for truth in self.truths])

    def shift_load(self, by_hour):
        """From now on the bowl's load is off by this function of the hour."""
        self.plant = lambda a, b, **_: bowl(a, b) | {"load": a + b + by_hour(self.hour)}
        return self

    def alarms(self):
        return [(alarm.kind, alarm.variable) for alarm in self.last.alarms]

    def notices(self, kind):
        return [n for d in self.decisions for n in d.notices if n.kind == kind]
