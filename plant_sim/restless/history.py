"""A plant's past, as its historian would export it: the weather never rests, and an operator moves it now and then."""

import csv
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Annotated

import numpy as np
import typer

from plant_sim.catalog import ChoiceError
from plant_sim.restless.simulation import SPELLS_TO_SETTLE, RestlessSimulation, Spell
from plant_sim.restless.weather import Weather

_CHANCE_OF_A_MOVE = 0.1  # in each spell
_WAY, _ASIDE = 0.5, 0.08  # how far the operator goes toward the optimum; and to either side, as a share of each range


def run_by_hand(simulation: RestlessSimulation, spells: int, seed: int = 0) -> Iterator[Spell]:
    plant, rng = simulation.plant, np.random.default_rng([11, seed])
    lower, upper, inputs = plant.of_inputs("lower"), plant.of_inputs("upper"), plant.start
    way = plant.best_inputs(0.0).mean(axis=0) - plant.start
    for _ in range(spells):
        if rng.random() < _CHANCE_OF_A_MOVE:
            aside = _ASIDE * (upper - lower) * rng.uniform(-1, 1, len(way))
            wanted = np.clip(plant.start + rng.uniform(0, _WAY) * way + aside, lower, upper)
            inputs = wanted if (plant.steady(wanted, simulation.disturbance)[1:] < 0).all() else inputs
        yield simulation.run_at(inputs)


def export(
    plant: Annotated[str, typer.Argument(help="williams-otto, van-de-vusse, column, or restless-N.")] = "williams-otto",
    weather: Annotated[Weather, typer.Option(help="How its disturbance moves.")] = "wander",
    length: Annotated[int, typer.Option(min=1, max=10_000, help="In settling times.")] = 40,
    seed: Annotated[int, typer.Option(min=0, help="Of the weather, the noise and the operator.")] = 0,
) -> None:
    """Print a historian's CSV of a plant that is never steady, up to now."""
    try:
        simulation = RestlessSimulation(plant, weather, seed, length)
    except ChoiceError as error:
        raise typer.BadParameter(str(error), param_hint="PLANT") from None
    start = datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=length * simulation.plant.settling)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for number, spell in enumerate(run_by_hand(simulation, length * SPELLS_TO_SETTLE, seed)):
        if number == 0:
            writer.writerow(["time", *spell.samples])
        for seconds, *values in zip(spell.seconds.tolist(), *spell.samples.values(), strict=True):
            writer.writerow([(start + timedelta(seconds=seconds)).isoformat(), *(f"{value:.6g}" for value in values)])
