"""When a plant of the family is measured, and what each change does by then. Sizes are in noise sd of a limit."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from plant_sim.changing.traits import Change

MEASUREMENTS = 80
STOP_HOURS = 91 * 24.0
_LONG_GAP_SHARE = 0.06


@dataclass(frozen=True)
class Schedule:
    """Each array has an entry for each measurement, and is 0 on a plant that lacks the change."""

    hours: np.ndarray
    drift: np.ndarray  # all that moves the limit and is not measured; positive is towards it
    disturbance: np.ndarray  # what the measured disturbance does to the limit
    price: np.ndarray  # from -1 to 1
    errors: np.ndarray  # of bad readings; positive looks nearer to the limit
    lab_delays: dict[int, int]  # by the measurement at which a sample is drawn
    restart: int | None  # the first measurement after the stop


def _gaps(rng: np.random.Generator) -> np.ndarray:
    """Before each measurement, in usual gaps."""
    gaps = np.where(rng.random(MEASUREMENTS) < _LONG_GAP_SHARE, rng.integers(2, 4, MEASUREMENTS), 1.0)
    return np.append(0.0, (gaps * rng.uniform(0.8, 1.2, MEASUREMENTS))[1:])


def _faster_fouling(rng: np.random.Generator, age: np.ndarray) -> np.ndarray:
    """It starts flat, and ends at 2 to 2.5 times its mean rate."""
    return rng.uniform(0.2, 0.5) * age[-1] * (age / age[-1]) ** rng.uniform(2, 2.5)


def _age_since_cleaning(rng: np.random.Generator, age: np.ndarray) -> np.ndarray:
    cleanings = [rng.integers(30, 60)] if rng.random() < 0.5 else [rng.integers(24, 36), rng.integers(50, 66)]
    cleaned_at = np.zeros_like(age)
    for number in cleanings:
        cleaned_at[number:] = age[number]
    return age - cleaned_at


def _daily_cycle(rng: np.random.Generator, hours: np.ndarray) -> np.ndarray:
    """A sine, a lopsided wave with a second harmonic, or a day and a night with quick changes between them."""
    phase, lag, kind = *rng.uniform(0, 2 * np.pi, 2), rng.integers(3)

    def wave(angle: np.ndarray) -> np.ndarray:
        return [np.sin(angle), np.sin(angle) + 0.4 * np.sin(2 * angle + lag), np.tanh(2 * np.sin(angle))][kind]

    half_swing = np.ptp(wave(np.linspace(0, 2 * np.pi, 200))) / 2
    return rng.uniform(3, 6) * wave(2 * np.pi * hours / 24 + phase) / half_swing


def _wander(rng: np.random.Generator, gaps: np.ndarray, time_constant: float) -> np.ndarray:
    """Ornstein-Uhlenbeck with a standard deviation of 1, exact for uneven gaps."""
    values = [rng.normal()]
    for kept in np.exp(-gaps[1:] / time_constant):
        values.append(kept * values[-1] + np.sqrt(1 - kept**2) * rng.normal())
    return np.array(values)


def _disturbance(rng: np.random.Generator, gaps: np.ndarray) -> np.ndarray:
    values = _wander(rng, gaps, rng.uniform(5, 15))
    return rng.uniform(1, 3) * values / np.sqrt(np.mean(np.diff(values) ** 2))


def _bad_readings(rng: np.random.Generator) -> np.ndarray:
    """One episode on each side."""
    errors = np.zeros(MEASUREMENTS)
    for first, side in zip((rng.integers(10, 36), rng.integers(45, 71)), rng.permutation([-1, 1]), strict=True):
        errors[first : first + rng.integers(2, 4)] = side * rng.uniform(8, 20)
    return errors


def _lab_delays(rng: np.random.Generator) -> dict[int, int]:
    draws = np.cumsum(rng.integers(3, 6, MEASUREMENTS))
    return {int(number): int(rng.integers(1, 3)) for number in draws[draws < MEASUREMENTS]}


def draw_schedule(rng: np.random.Generator, changes: Collection[Change]) -> Schedule:
    usual_hours, gaps = 4 ** rng.random(), _gaps(rng)
    age = np.cumsum(gaps)  # a plant fouls only while it runs
    drift, nothing, restart = np.zeros(MEASUREMENTS), np.zeros(MEASUREMENTS), None
    if "stop" in changes:
        restart = int(rng.integers(30, 51))
        gaps[restart] += STOP_HOURS / usual_hours
        drift[restart:] += rng.uniform(5, 15) * (1 if rng.random() < 0.75 else -1)
    hours = usual_hours * np.cumsum(gaps)
    if "fouling" in changes:
        drift += rng.uniform(0.2, 0.8) * age
    if "faster fouling" in changes:
        drift += _faster_fouling(rng, age)
    if "cleaning" in changes:
        drift += rng.uniform(0.2, 0.8) * _age_since_cleaning(rng, age)
    if "daily cycle" in changes:
        drift += _daily_cycle(rng, hours)
    if "wander" in changes:
        drift += rng.uniform(2, 5) * _wander(rng, gaps, rng.uniform(10, 30))
    return Schedule(
        hours=hours,
        drift=drift,
        disturbance=_disturbance(rng, gaps) if "disturbance" in changes else nothing,
        price=np.tanh(0.7 * _wander(rng, gaps, rng.uniform(5, 15))) if "price" in changes else nothing,
        errors=_bad_readings(rng) if "bad readings" in changes else nothing,
        lab_delays=_lab_delays(rng) if "late lab" in changes else {},
        restart=restart,
    )
