"""One run of a plant with dynamics: raw samples for the service, and the truth for a score."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from plant_sim.catalog import ChoiceError
from plant_sim.restless.family import TRAITS, Member
from plant_sim.restless.plant import SAMPLES_TO_SETTLE, RestlessPlant
from plant_sim.restless.published import PUBLISHED
from plant_sim.restless.weather import Weather, draw_weather

SPELLS_TO_SETTLE = 8
"""In each spell the inputs stand still, and after it a historian sends its samples."""
LENGTH = 30
"""Settling times in a run."""
_SAMPLES_IN_SPELL = SAMPLES_TO_SETTLE // SPELLS_TO_SETTLE
_METER_NOISE = 0.005  # of the disturbance's range


@cache
def get_restless_plant(name: str) -> RestlessPlant:
    if name not in PUBLISHED and name not in TRAITS:
        raise ChoiceError.unknown("plant with dynamics", name, [*PUBLISHED, "restless-0", list(TRAITS)[-1]])
    return PUBLISHED.get(name) or Member(name)


@dataclass(frozen=True)
class Spell:
    inputs: np.ndarray
    seconds: np.ndarray  # of each sample, since the start
    samples: dict[str, np.ndarray]  # for every input, disturbance and output
    loss: float  # the cost at which these inputs would come to rest, above the least
    on_offer: float  # the same for the start
    excess: np.ndarray  # (samples, limits): of the true, moving outputs
    cost: float = 0.0  # the mean, by those outputs


class RestlessSimulation:
    """The plant starts at rest."""

    def __init__(self, name: str, weather: Weather, seed: int = 0, length: float = LENGTH) -> None:
        self.plant = plant = get_restless_plant(name)
        self.spells = round(length * SPELLS_TO_SETTLE)
        self._rng = np.random.default_rng([7, seed])
        path = draw_weather(weather, plant.disturbance, self._rng, self.spells * _SAMPLES_IN_SPELL)
        self._weather, self._done = path.reshape(self.spells, -1), 0
        self._state = plant.at_rest(plant.start, path[0])
        definition = plant.definition()
        self.input_names = list(definition["inputs"])
        self._names = [*self.input_names, *definition["disturbances"], *definition["outputs"]]

    @property
    def disturbance(self) -> float:
        """The true value, at the end of the last spell."""
        return float(self._weather[max(self._done - 1, 0) % self.spells, -1])

    def run_at(self, u: np.ndarray) -> Spell:
        plant, weather = self.plant, self._weather[self._done % self.spells]
        seconds = (self._done * _SAMPLES_IN_SPELL + 1 + np.arange(_SAMPLES_IN_SPELL)) * plant.sample_time
        self._done += 1
        outputs, terms = [], []
        for time, d in zip(seconds.tolist(), weather.tolist(), strict=True):
            self._state = plant.advanced(self._state, u, d)
            outputs.append(plant.outputs(self._state, u, d) + plant.unmeasured(time))
            terms.append(plant.terms(outputs[-1], u, d))

        true = np.column_stack([np.tile(u, (len(seconds), 1)), weather, outputs])
        noise = np.concatenate([0 * u, [_METER_NOISE * np.ptp(plant.weather_grid)], plant.noise])
        samples = dict(zip(self._names, (true + noise * self._rng.standard_normal(true.shape)).T, strict=True))
        d = float(weather.mean())
        least, first = plant.least_and_first_costs(d)
        loss, moving = float(plant.steady(u, d)[0]) - least, np.array(terms)
        return Spell(u, seconds, samples, loss, first - least, moving[:, 1:], float(moving[:, 0].mean()))
