"""The plants by name."""

import difflib
from collections.abc import Callable, Collection
from functools import cache

from plant_sim.family.members import LARGE, TRAITS, RandomPlant
from plant_sim.plant import Plant
from plant_sim.plants.photobioreactor import Photobioreactor
from plant_sim.plants.quadratic import Quadratic
from plant_sim.plants.williams_otto import WilliamsOtto

NAMED_PLANTS: dict[str, Callable[[str], Plant]] = {
    "quadratic": lambda _: Quadratic(),
    "williams-otto": WilliamsOtto,
    "williams-otto-prices": WilliamsOtto,
    "williams-otto-feed": WilliamsOtto,
    "photobioreactor": Photobioreactor,
    "photobioreactor-printed": Photobioreactor,
    "photobioreactor-model-free": Photobioreactor,
}
PLANT_NAMES = [*NAMED_PLANTS, *TRAITS]


class ChoiceError(ValueError):
    """A plant or scenario that does not exist, or a pair that does not go together."""

    @classmethod
    def unknown(cls, what: str, name: str, valid: Collection[str]) -> "ChoiceError":
        nearest = difflib.get_close_matches(name[:100], valid, n=1)
        hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(valid)}."
        return cls(f"There is no {what} {name[:100]!r}. {hint}")


@cache
def get_plant(name: str) -> Plant:
    if name in NAMED_PLANTS:
        return NAMED_PLANTS[name](name)
    if name in TRAITS:
        return RandomPlant(name)
    raise ChoiceError.unknown("plant", name, [*NAMED_PLANTS, "random-0", "random-119", LARGE])
