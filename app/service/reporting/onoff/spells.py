"""Which spell holds when. A test goes by the measurements' times, as every setpoint does."""

from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from app.optimizer.records import Point
from app.service.reporting.onoff.records import OnOffTest, State
from app.store.plants import Plant


def are_off(pairs: int) -> NDArray[np.bool_]:
    """Off, on, on, off, on, off, off, on, and so on (Thue and Morse): neither a trend nor the day favours one side."""
    return np.array([spell.bit_count() % 2 == 0 for spell in range(2 * pairs)])


def tests_of(plant: Plant) -> list[OnOffTest]:
    return [OnOffTest.model_validate(test) for test in plant.onoff_tests or ()]


def end_of(test: OnOffTest) -> datetime:
    return test.stopped_at or test.plan.end


def is_over(test: OnOffTest, plant: Plant) -> bool:
    return test.stopped_at is not None or (plant.measured_at or test.plan.start) >= test.plan.end


def state_of(test: OnOffTest, plant: Plant) -> State:
    if is_over(test, plant):
        return "cancelled" if test.stopped_at else "done"
    return "running" if plant.measured_at and plant.measured_at >= test.plan.start else "scheduled"


def baseline_wanted(plant: Plant) -> Point | None:
    """That of the present grade, if the latest measurement falls in a spell at the baseline."""
    if not (plant.onoff_tests and plant.measured_at):
        return None
    test = OnOffTest.model_validate(plant.onoff_tests[-1])
    spell = int((plant.measured_at - test.plan.start).total_seconds() // test.plan.spell)
    if is_over(test, plant) or spell < 0 or not are_off(test.plan.pairs)[spell]:
        return None
    return next((each["inputs"] for each in reversed(plant.baselines or ()) if each.get("grade") == plant.grade), None)
