"""Ways in which the Williams-Otto reactor and its instruments change during a run."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from plant_sim.catalog import ChoiceError
from plant_sim.plants.williams_otto import Conditions

SETTLING_MOVES = 20  # before anything changes
STEP_BACK_AFTER = 40
_NOMINAL = Conditions()
_MORE_FEED = Conditions(F_A=2.1)


@dataclass(frozen=True)
class Scenario:
    description: str
    plant: str
    moves: int
    conditions: Callable[[int], Conditions] = lambda move: _NOMINAL
    """Under which a move runs. Moves count from 1; the history is move 0."""
    wild_share: float = 0.0


def _step(description: str, plant: str, changed: Conditions, moves: int) -> Scenario:
    return Scenario(description, plant, moves, lambda move: changed if move > SETTLING_MOVES else _NOMINAL)


SCENARIOS = {
    "measured-step": Scenario(
        "F_A steps from 1.8275 to 2.1 after move 20, and back after move 40. It is measured.",
        "williams-otto-feed",
        moves=50,
        conditions=lambda move: _MORE_FEED if SETTLING_MOVES < move <= STEP_BACK_AFTER else _NOMINAL,
    ),
    "unmeasured-step": _step("F_A steps to 2.1 after move 20, unmeasured.", "williams-otto", _MORE_FEED, moves=45),
    "decay": Scenario(
        "From move 20 on, the first reaction slows by 15% over 200 moves.",
        "williams-otto",
        moves=220,
        conditions=lambda move: Conditions(activity=1 - 0.15 * min(max(move - SETTLING_MOVES, 0), 200) / 200),
    ),
    "unchanged": Scenario("Nothing changes, so any alarm is false.", "williams-otto", moves=200),
    "price-change": _step(
        "The price of P rises to 1300 after move 20.", "williams-otto-prices", Conditions(price_P=1300.0), moves=30
    ),
    "limit-change": _step(
        "The limit on X_G falls to 0.07 after move 20.", "williams-otto", Conditions(max_X_G=0.07), moves=30
    ),
    "bound-change": _step(
        "The lower bound of F_B rises to 5.2 after move 20.", "williams-otto", Conditions(min_F_B=5.2), moves=30
    ),
    "wild-readings": Scenario(
        "In 5% of measurements one output is 20 sd off, or in a wrong unit.",
        "williams-otto",
        moves=100,
        wild_share=0.05,
    ),
    "long-run": Scenario(
        "The first reaction slows by 15% and recovers every 400 moves, and 5% of measurements are wild.",
        "williams-otto",
        moves=2000,
        conditions=lambda move: Conditions(activity=1 - 0.15 * math.sin(math.pi * move / 400) ** 2),
        wild_share=0.05,
    ),
}


def get_scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise ChoiceError.unknown("scenario", name, SCENARIOS)
    return SCENARIOS[name]
