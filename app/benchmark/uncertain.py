"""The simulated plants, defined with parameters that are wrong and may be declared uncertain.

Where the model has the plant's own equations, each seed draws the stated values around the true ones. Where it has
not, there are no true values, and the usual model's own constants are the stated ones.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from app.benchmark.records import RunSpec
from app.plant.compiled import compile_plant
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from plant_sim.catalog import get_plant
from plant_sim.family.members import RandomPlant
from plant_sim.plant import Document, Plant
from plant_sim.plants import blend, chillers, column, gas_lift
from plant_sim.steep.members import SteepPlant

Values = float | list[float]
SHARED = ("p1", "p2", "p3")


@dataclass(frozen=True)
class Uncertainty:
    parameters: dict[str, tuple[Values, Values]]  # the true value or the model's own, and the sd
    patch: Document = field(default_factory=dict)  # makes the model use them
    is_exact: bool = True  # whether the true values make the model the plant

    def stated(self, seed: int) -> dict[str, Values]:
        rng, spread = np.random.default_rng([seed, 7]), 1.0 * self.is_exact
        drawn = {n: rng.normal(value, spread * np.array(sd)) for n, (value, sd) in self.parameters.items()}
        return {name: np.asarray(value).tolist() for name, value in drawn.items()}

    @property
    def true_values(self) -> list[float]:
        return [element for value, _ in self.parameters.values() for element in np.ravel(value).tolist()]

    def applied(self, document: Document, seed: int, *, declared: bool) -> Document:
        stated = self.stated(seed)
        uncertain = {name: {"value": value, "sd": self.parameters[name][1]} for name, value in stated.items()}
        return merge_patch(merge_patch(document, self.patch), {"parameters": uncertain if declared else stated})


def _three_reactions() -> Uncertainty:
    kelvin = "(T_r + 273.15)"
    model = {
        "states": {"C": 0.02},
        "define": {
            "r1": f"1.6599e6 * exp(f1 - 6666.7 / {kelvin}) * A * B * holdup",
            "r2": f"7.2117e8 * exp(f2 - 8333.3 / {kelvin}) * B * C * holdup",
            "r3": f"2.6745e12 * exp(f3 - 11111 / {kelvin}) * C * P * holdup",
        },
        "equations": [
            "F_A - r1 = F * A",
            "F_B - r1 - r2 = F * B",
            "2 * r1 - 2 * r2 - r3 = F * C",
            "2 * r2 = F * E",
            "r2 - r3 / 2 = F * P",
            "1.5 * r3 = F * G",
        ],
    }
    return Uncertainty(dict.fromkeys(("f1", "f2", "f3"), (0.0, 0.5)), {"model": model})


def _two_reactions() -> Uncertainty:
    rates = {"r1": "exp(a1 - e1 * coldness) * A * B^2 * holdup", "r2": "exp(a2 - e2 * coldness) * A * B * P * holdup"}
    parameters: dict[str, tuple[Values, Values]] = {"a1": (-3, 0.5), "a2": (-4, 0.5), "e1": (17, 4), "e2": (29, 6)}
    return Uncertainty(parameters, {"model": {"define": rates}}, is_exact=False)


def _quadratic() -> Uncertainty:
    outputs = {"y1": "u1^2 + u2^2 + cross * u1 * u2", "y2": "1 - u1 + u2^2 + tilt * u2"}
    return Uncertainty({"cross": (1.0, 1.0), "tilt": (2.0, 1.5)}, {"model": {"outputs": outputs}})


def _chillers() -> Uncertainty:
    curves = zip(("idle", "linear", "square"), chillers.CURVES.T.tolist(), (200.0, 500.0, 400.0), strict=True)
    patch = {"model": {"outputs": {"power": "idle + linear * load + square * load^2"}}}
    return Uncertainty({name: (values, sd) for name, values, sd in curves}, patch)


def _column() -> Uncertainty:
    return Uncertainty({"z": (column.FEED_LIGHT, 0.02), "alpha": (column.VOLATILITY, 0.05)})


def _wells() -> Uncertainty:
    return Uncertainty({"gor": (gas_lift.MODEL_GAS_OIL_RATIO.tolist(), 0.02)}, is_exact=False)


def _blend() -> Uncertainty:
    streams = f"[{', '.join(blend.STREAMS)}]"
    outputs = {"octane": f"sum(octanes * {streams})", "rvp": f"sum(pressures * {streams})"}
    octanes = ((blend.RESEARCH_OCTANE + blend.MOTOR_OCTANE) / 2).tolist()
    pressures = blend.VAPOUR_PRESSURE.tolist(), (0.25 * blend.VAPOUR_PRESSURE).tolist()
    return Uncertainty({"octanes": (octanes, 2.0), "pressures": pressures}, {"model": {"outputs": outputs}}, False)


def _random(name: str, kind: str) -> Uncertainty:
    """Every surface gets the same three parameters, each of which shifts and tilts it in a way of its own."""
    plant, rng = get_plant(name), np.random.default_rng(list(name.encode()))
    assert isinstance(plant, RandomPlant | SteepPlant)
    document = plant.definition()
    define, start = document["model"]["define"], plant.space.scaled(plant.start)
    scaled_inputs = list(define)[: len(start)]
    away = f"([{', '.join(scaled_inputs)}] - {start.tolist()})"
    for f, surface in plant.surfaces.items():
        if kind == "exact":
            define |= surface.written(f, scaled_inputs)
        slope = surface.gradient(start)
        size = np.linalg.norm(slope)
        tilts = rng.normal(size=(len(SHARED), len(start))) * (slope != 0) * 0.3 * size / np.sqrt((slope != 0).sum())
        for parameter, tilt in zip(SHARED, tilts, strict=True):
            define[f] += f" + {parameter} * ({rng.normal(0, 0.05 * size)} + sum({tilt.tolist()} * {away}))"
    parameters: dict[str, tuple[Values, Values]] = dict.fromkeys(SHARED, (0.0, 1.0))
    tuned = _matched_at_the_start(plant) if kind == "tuned" else {}
    return Uncertainty(parameters, {"model": {"define": define, "outputs": tuned}}, kind == "exact")


def _matched_at_the_start(plant: Plant) -> dict[str, str]:
    """The model's outputs with offsets that hide its errors there, as after an engineer has tuned it."""
    document = plant.definition()
    compiled = compile_plant(parse_definition(document))
    modelled = dict(zip(compiled.statement.outputs.names, compiled.outputs_at_reference().tolist(), strict=True))
    formulas = document["model"]["outputs"]
    return {name: f"{formulas[name]} + ({y - modelled[name]})" for name, y in plant.outputs(plant.start).items()}


NAMED: dict[str, tuple[str, Callable[[], Uncertainty]]] = {
    "quadratic": ("quadratic", _quadratic),
    "three-reactions": ("williams-otto", _three_reactions),
    "column": ("column", _column),
    "chillers": ("chillers", _chillers),
    "two-reactions": ("williams-otto", _two_reactions),
    "gas-lift": ("gas-lift", _wells),
    "blend": ("blend", _blend),
}
"""Each with the plant that it runs on."""


def uncertainty_of(spec: RunSpec) -> Uncertainty:
    """A random plant takes `exact`, `structural` or `tuned`."""
    if spec.uncertainty in NAMED:
        return NAMED[spec.uncertainty][1]()
    return _random(spec.plant, spec.uncertainty or "")
