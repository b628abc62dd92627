"""How a plant's measured disturbance moves."""

from typing import Literal

import numpy as np
from scipy.signal import lfilter

from plant_sim.plant import Document
from plant_sim.restless.plant import SAMPLES_TO_SETTLE

Weather = Literal["calm", "wander", "cycle"]
_MEMORY, _SMOOTHING, _PERIOD = 2.0, 0.25, 6.0  # in settling times
_WANDER, _SWING = 0.45, 0.8  # the sd and the amplitude, as shares of the way from the nominal value to a bound


def draw_weather(kind: Weather, disturbance: Document, rng: np.random.Generator, samples: int) -> np.ndarray:
    nominal, lower, upper = (disturbance[key] for key in ("nominal", "lower", "upper"))
    room = min(upper - nominal, nominal - lower)
    if kind == "wander":
        forgetting, following = 1 / (_MEMORY * SAMPLES_TO_SETTLE), 1 / (_SMOOTHING * SAMPLES_TO_SETTLE)
        walk = lfilter([np.sqrt(2 * forgetting)], [1, forgetting - 1], rng.standard_normal(samples))
        return np.clip(nominal + _WANDER * room * lfilter([following], [1, following - 1], walk), lower, upper)
    turns = np.arange(samples) / (_PERIOD * SAMPLES_TO_SETTLE)
    return nominal + (_SWING * room if kind == "cycle" else 0.0) * np.sin(2 * np.pi * turns)
