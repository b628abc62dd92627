"""The plants by name."""

import difflib
from collections.abc import Callable, Collection
from functools import cache, partial

from plant_sim.family.members import LARGE, TRAITS, RandomPlant
from plant_sim.plant import Plant
from plant_sim.plants.blend import Blend
from plant_sim.plants.chillers import Chillers, EliminatedChillers
from plant_sim.plants.column import INSIDE, Column
from plant_sim.plants.gas_lift import GasLift
from plant_sim.plants.photobioreactor import Photobioreactor
from plant_sim.plants.quadratic import Quadratic
from plant_sim.plants.williams_otto import WilliamsOtto
from plant_sim.steep.members import TRAITS as STEEP
from plant_sim.steep.members import SteepPlant
from plant_sim.units.members import CHILLER_DEMANDS, SIZED, bank_named
from plant_sim.units.members import MEMBERS as BANKS

NAMED_PLANTS: dict[str, Callable[[str], Plant]] = {
    "quadratic": lambda _: Quadratic(),
    "williams-otto": WilliamsOtto,
    "williams-otto-prices": WilliamsOtto,
    "williams-otto-feed": WilliamsOtto,
    "photobioreactor": Photobioreactor,
    "photobioreactor-printed": Photobioreactor,
    "photobioreactor-model-free": Photobioreactor,
    "chillers": Chillers,
    "chillers-eliminated": EliminatedChillers,
    "blend": lambda _: Blend(),
}
"""Those whose definition is a file."""
WRITTEN_PLANTS: dict[str, Callable[[str], Plant]] = {
    "column": Column,
    "column-model-free": partial(Column, has_model=False),
    "column-inside-model-free": partial(Column, start=INSIDE, has_model=False),
    "gas-lift": GasLift,
    "gas-lift-on-supply": partial(GasLift, supply=6.0),
    "gas-lift-on-supply-model-free": partial(GasLift, supply=6.0, has_model=False),
}
"""Those that write their own, a stage or a well at a time."""
_MAKERS = NAMED_PLANTS | WRITTEN_PLANTS | dict.fromkeys(TRAITS, RandomPlant) | dict.fromkeys(STEEP, SteepPlant)
_MAKERS |= dict.fromkeys([*CHILLER_DEMANDS, *BANKS, *SIZED], bank_named)
PLANT_NAMES = list(_MAKERS)
EXAMPLE_NAMES = [
    *NAMED_PLANTS,
    *WRITTEN_PLANTS,
    "random-0",
    "random-119",
    LARGE,
    "steep-0",
    "steep-167",
    *CHILLER_DEMANDS,
    BANKS[0],
    BANKS[-1],
]


class ChoiceError(ValueError):
    """A plant or scenario that does not exist, or a pair that does not go together."""

    @classmethod
    def unknown(cls, what: str, name: str, valid: Collection[str]) -> "ChoiceError":
        nearest = difflib.get_close_matches(name[:100], valid, n=1)
        hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(valid)}."
        return cls(f"There is no {what} {name[:100]!r}. {hint}")


@cache
def get_plant(name: str) -> Plant:
    if name not in _MAKERS:
        raise ChoiceError.unknown("plant", name, EXAMPLE_NAMES)
    return _MAKERS[name](name)
