"""The benefit report against the truth, and its time against the length of a history. Through the real service."""

import time
from dataclasses import replace
from datetime import timedelta
from functools import partial
from statistics import fmean, median

import numpy as np

from app.benchmark.scratch import scratch_service
from app.benchmark.tables import Cell, Figure, Table, milliseconds, percent, ratio
from app.cores import progress_bar
from app.optimizer.records import Point
from app.plant.grades import merge_patch
from app.service import disturbances, measurements, plants, setpoints
from app.service.change import now
from app.service.context import Service
from app.service.measurements import NewMeasurement
from app.service.reporting.report import report
from plant_sim.catalog import get_plant
from plant_sim.plant import Document, Plant
from plant_sim.plants.williams_otto import Conditions, WilliamsOtto

HOURS, OFF, NEW_PRICE_AT = 60, range(25, 35), 42
YEAR = 8760
KINDS = ("stays put while off", "put back while off", "catalyst decays", "no model")
_ACTOR = "benchmark"


class _PricedReactor(WilliamsOtto):
    """With a measured feed, and an objective that is worked out from prices."""

    def __init__(self, conditions: Conditions) -> None:
        super().__init__("williams-otto-prices", conditions)

    def definition(self) -> Document:
        feed = get_plant("williams-otto-feed").definition()["disturbances"]
        return merge_patch(super().definition(), {"parameters": {"F_A": None}, "disturbances": feed})


def _reading(plant: Plant, inputs: Point, rng: np.random.Generator, hours_ago: float) -> NewMeasurement:
    outputs = {name: rng.normal(value, plant.noise[name]) for name, value in plant.outputs(inputs).items()}
    return NewMeasurement(inputs, outputs, plant.disturbances(), now() - timedelta(hours=hours_ago))


def simulated_run(service: Service, kind: str, seed: int) -> tuple[str, float]:
    """Hourly moves under a wandering feed, with a spell in off and a change of price. Gives the true benefit too."""
    rng, plant_id, conditions = np.random.default_rng(seed), f"run-{KINDS.index(kind)}-{seed}", Conditions()
    plant = _PricedReactor(conditions)
    document = plant.definition() | {"id": plant_id, "tuning": {"seed": seed, "use_model": kind != "no model"}}
    plants.create(service, document, _ACTOR)
    measurements.add(service, plant_id, _reading(plant, plant.start, rng, HOURS + 1), _ACTOR)

    def change(patch: Document) -> None:
        plants.redefine(service, plant_id, partial(merge_patch, patch=patch), _ACTOR, versions=None, reason=None)

    truth, phase = 0.0, rng.uniform(0, 2 * np.pi)
    for hour in range(HOURS):
        feed = Conditions().F_A + 0.12 * (np.sin(phase + hour / 6) - np.sin(phase))
        conditions = replace(conditions, F_A=feed, activity=1 - 0.1 * hour / HOURS * (kind == "catalyst decays"))
        if hour == NEW_PRICE_AT:
            conditions = replace(conditions, price_P=1200.0)
            change({"parameters": {"price_P": conditions.price_P}})
        if hour in (OFF.start, OFF.stop):
            change({"mode": "off" if hour in OFF else "auto"})
        plant = _PricedReactor(conditions)
        disturbances.post(service, plant_id, plant.disturbances(), _ACTOR)
        setpoint = setpoints.solve(service, plant_id)
        assert setpoint is not None
        inputs = plant.start if hour in OFF and kind == "put back while off" else setpoint.inputs
        measurements.add(service, plant_id, _reading(plant, inputs, rng, HOURS - hour), _ACTOR)
        truth += 3600 * (plant.evaluate(inputs).objective - plant.evaluate(plant.start).objective)
    return plant_id, truth


def accuracy_table(runs: int, first_seed: int) -> Table:
    rows: list[dict[str, Cell]] = []
    with scratch_service() as service, progress_bar(runs * len(KINDS), "runs") as advance:
        for kind in KINDS:
            errors, sds = [], []
            for seed in range(first_seed, first_seed + runs):
                plant_id, truth = simulated_run(service, kind, seed)
                total = report(service, plant_id, None, None).benefit.total
                errors.append(abs(total.mean / truth - 1))
                sds.append(total.sd / abs(truth))
                advance(1)
            within = fmean(error <= 2 * sd for error, sd in zip(errors, sds, strict=True))
            rows.append(
                {
                    "run": kind,
                    "runs": Figure(runs),
                    "within 2 sd": Figure(within, percent, 0.9, ">="),
                    "error, median": Figure(median(errors), percent),
                    "stated sd, median": Figure(median(sds), percent),
                }
            )
    note = f"Williams-Otto for {HOURS} hours, with a wandering feed, {len(OFF)} hours in off and a change of price."
    return Table("The reported benefit against the true one", rows, note)


def time_table(hours: int = YEAR) -> Table:
    with scratch_service() as service:
        names = [_with_a_history(service, count) for count in (hours // 10, hours)]
        turns = [[_timed_report(service, name) for name in names] for _ in range(4)]
    short, long = (median(seconds) for seconds in zip(*turns[1:], strict=True))
    row: dict[str, Cell] = {
        f"{hours // 10:,} hours": Figure(short, milliseconds),
        f"{hours:,} hours": Figure(long, milliseconds),
        "ratio": Figure(long / short, ratio, 12.0),
    }
    return Table("Time to report hourly measurements", [row], "Elapsed time on SQLite. The two plants take turns.")


def _with_a_history(service: Service, hours: int) -> str:
    plant_id, rng, feeds = f"hours-{hours}", np.random.default_rng(0), np.linspace(1.7, 2.0, 50).tolist()
    plant = _PricedReactor(Conditions())
    plants.create(service, plant.definition() | {"id": plant_id}, _ACTOR)
    measurements.add(service, plant_id, _reading(plant, plant.start, rng, hours + 1), _ACTOR)
    setpoints.solve(service, plant_id)
    reactors = [_PricedReactor(Conditions(F_A=feed)) for feed in feeds]
    points: list[Point] = [{"F_B": rng.normal(4.6, 0.05), "T_r": rng.normal(81, 0.5)} for _ in range(hours)]
    readings = [_reading(reactors[rng.integers(50)], point, rng, hours - hour) for hour, point in enumerate(points)]
    measurements.add(service, plant_id, readings, _ACTOR)
    return plant_id


def _timed_report(service: Service, plant_id: str) -> float:
    started = time.perf_counter()
    report(service, plant_id, None, None)
    return time.perf_counter() - started
