"""Nominal models: the true surfaces, spoilt to three degrees."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from plant_sim.family.problems import unit_vector
from plant_sim.family.surfaces import Surface

ModelQuality = Literal["good", "biased", "misleading"]


@dataclass(frozen=True)
class _Errors:
    bend: float  # sd of the logarithm of each curve's weight
    knows_shapes: bool  # otherwise it has only the squares
    gain: float  # greatest factor by which its slope at the start is off, either way
    tilt: float  # a sideways slope, as a share of the true one
    offset: float  # sd at the start, in units of the surface's spread


_ERRORS: dict[ModelQuality, _Errors] = {
    "good": _Errors(bend=0.15, knows_shapes=True, gain=1.15, tilt=0.15, offset=0.15),
    "biased": _Errors(bend=0.4, knows_shapes=False, gain=1.6, tilt=0.4, offset=1.0),
    "misleading": _Errors(bend=0.7, knows_shapes=False, gain=2.0, tilt=0.8, offset=1.0),
}


def nominal_surface(
    rng: np.random.Generator, true: Surface, start: np.ndarray, quality: ModelQuality, *, is_cost: bool
) -> Surface:
    """A misleading model's cost falls where the plant's rises, and its limits look further off than they are."""
    errors = _ERRORS[quality]
    curves = tuple(
        replace(curve, weight=curve.weight * rng.lognormal(0, errors.bend))
        for curve in true.curves
        if errors.knows_shapes or curve.shape == "square"
    )
    slope = true.gradient(start)
    felt = slope != 0
    sideways = np.zeros_like(slope)
    sideways[felt] = errors.tilt * np.linalg.norm(slope) * unit_vector(rng, int(felt.sum()))
    slope = (slope + sideways) * errors.gain ** rng.uniform(-1, 1)
    offset = rng.normal(0, errors.offset)
    if quality == "misleading":
        slope, offset = (-slope / 2, offset) if is_cost else (slope / 2, -abs(offset))
    return replace(true, curves=curves).with_gradient(start, slope).with_value(start, float(true(start)) + offset)
