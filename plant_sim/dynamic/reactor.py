"""The reactor, its two control loops and its instruments, one scan at a time."""

import math
from dataclasses import dataclass

import numpy as np

from plant_sim.plants.williams_otto import SPECIES, WilliamsOtto, rates_of_change, steady_state
from plant_sim.space import Point

SCAN = 20.0  # seconds of plant time
AUTOCORRELATION = 0.7  # of an instrument's noise, from one scan to the next
DROPOUT_CHANCE = 0.003  # that an instrument fails at a scan
LONGEST_DROPOUT = 5  # scans
_STEPS_PER_SCAN = 4  # the fastest reaction takes about 7 s, at 100 degC
_LOOP_LAGS = {"F_B": 15.0, "T_r": 60.0}  # seconds


@dataclass(frozen=True)
class Instrument:
    tag: str
    noise: float  # the standard deviation of one scan, in the definition's unit
    scale: float = 1.0  # the definition's units in one of the tag's


INSTRUMENTS = {
    "F_B": Instrument("FIC101.PV", 0.004),
    "T_r": Instrument("TIC102.PV", 0.03),
    "profit": Instrument("PROFIT.PV", 1.0),
    "X_A": Instrument("AI103.PV", 0.001, scale=0.01),  # the analysers read in per cent
    "X_G": Instrument("AI104.PV", 0.001, scale=0.01),
}

Scan = dict[str, float | None]
"""Each tag's reading, or None while its instrument is out."""


class Reactor:
    """Starts steady at the published start."""

    def __init__(self, seed: int = 0) -> None:
        self.plant = WilliamsOtto()
        self.setpoints: Point = dict(self.plant.start)
        self._inputs = dict(self.setpoints)
        self._fractions = np.array(steady_state(**self._inputs))
        self._rng = np.random.default_rng(seed)
        self._noise = self._rng.standard_normal(len(INSTRUMENTS))
        self._scans_out = np.zeros(len(INSTRUMENTS), dtype=int)

    def true_values(self) -> dict[str, float]:
        fractions = dict(zip(SPECIES, self._fractions.tolist(), strict=True))
        profit = self.plant.profit(self._inputs["F_B"], fractions["P"], fractions["E"])
        return {**self._inputs, "profit": profit, "X_A": fractions["A"], "X_G": fractions["G"]}

    def scan(self) -> Scan:
        """Run for one scan and read the instruments."""
        for _ in range(_STEPS_PER_SCAN):
            self._integrate(SCAN / _STEPS_PER_SCAN)
        count = len(INSTRUMENTS)
        shocks = math.sqrt(1 - AUTOCORRELATION**2) * self._rng.standard_normal(count)
        self._noise = AUTOCORRELATION * self._noise + shocks
        failures = (self._rng.random(count) < DROPOUT_CHANCE) * self._rng.integers(1, LONGEST_DROPOUT + 1, count)
        self._scans_out = np.maximum(self._scans_out - 1, failures)
        truth = self.true_values()
        return {
            instrument.tag: None if out else (truth[name] + instrument.noise * float(noise)) / instrument.scale
            for (name, instrument), noise, out in zip(INSTRUMENTS.items(), self._noise, self._scans_out, strict=True)
        }

    def _integrate(self, seconds: float) -> None:
        for name, lag in _LOOP_LAGS.items():
            self._inputs[name] += (self.setpoints[name] - self._inputs[name]) * (1 - math.exp(-seconds / lag))

        def slope(fractions: np.ndarray) -> np.ndarray:
            return np.array(rates_of_change(fractions.tolist(), **self._inputs))

        k1 = slope(self._fractions)
        k2 = slope(self._fractions + seconds / 2 * k1)
        k3 = slope(self._fractions + seconds / 2 * k2)
        k4 = slope(self._fractions + seconds * k3)
        self._fractions = self._fractions + seconds / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
