"""Names, units and scales that make scaled inputs and surfaces look like a plant's."""

from dataclasses import dataclass

import numpy as np

from plant_sim.family.surfaces import Surface, rounded
from plant_sim.plant import Document

# Name, unit, a typical lower bound and a typical span.
_INPUT_KINDS = [
    ("temperature", "degC", 120, 60),
    ("feed", "kg/h", 2000, 3000),
    ("pressure", "Pa", 400_000, 300_000),
    ("reflux", "mol/mol", 1.2, 2),
    ("dose", "kg/kg", 0.0002, 0.001),
    ("speed", "rpm", 600, 900),
    ("coolant", "degC", -30, 25),
    ("valve", "%", 10, 50),
]
_LIMIT_KINDS = [("impurity", "ppm"), ("duty", "kW"), ("level", "mm"), ("emission", "mg/m3"), ("viscosity", "mPa s")]


@dataclass(frozen=True)
class Output:
    """A surface as an instrument shows it: level + scale * surface. A negative scale turns it upside down."""

    name: str
    unit: str
    surface: Surface
    level: float
    scale: float

    @classmethod
    def draw(cls, rng: np.random.Generator, name: str, unit: str, surface: Surface) -> "Output":
        scale = rounded(10 ** rng.uniform(-3, 4), 2)
        level = rounded(scale * 10 ** rng.uniform(0.8, 2), 3)
        return cls(name, unit, surface, level, scale if rng.random() < 0.5 else -scale)

    def written(self, surface: str) -> str:
        return f"{self.level:g} {self.scale:+g} * {surface}"

    @property
    def limit(self) -> Document:
        """The constraint that keeps its surface at or below 0."""
        return {"expression": f"{self.name} {'<=' if self.scale > 0 else '>='} {self.level:g}"}


def draw_input(rng: np.random.Generator, number: int) -> tuple[str, Document]:
    kind, unit, typical_lower, typical_span = _INPUT_KINDS[rng.integers(len(_INPUT_KINDS))]
    lower = rounded(typical_lower * rng.uniform(0.6, 1.4), 2)
    upper = rounded(lower + typical_span * rng.uniform(0.6, 1.4), 3)
    return f"{kind}_{number}", {"lower": lower, "upper": upper, "unit": unit}


def draw_limited_output(rng: np.random.Generator, number: int, surface: Surface) -> Output:
    kind, unit = _LIMIT_KINDS[rng.integers(len(_LIMIT_KINDS))]
    return Output.draw(rng, f"{kind}_{number}", unit, surface)


def scaled_inputs(inputs: Document) -> dict[str, str]:
    """Entries for a model's `define`, which give z1, z2, ..."""
    return {
        f"z{number}": f"({name} {-entry['lower']:+g}) / {entry['upper'] - entry['lower']:g}"
        for number, (name, entry) in enumerate(inputs.items(), start=1)
    }
