"""Chooses the training points, so that a step costs the same however long the plant has run."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from app.optimizer.learning import constants
from app.optimizer.problem.constants import SAME_POINT
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.optimizer.problem.space import Space
from app.plant.layout import Array


def select(observations: Observations, problem: Problem, focus: Array) -> Observations:
    """`focus` is the features of the operating point."""
    tuning = problem.tuning
    if tuning.merge_radius > 0:
        observations = observations[_newest_of_neighbours(observations, tuning.merge_radius)]
    if tuning.memory == "latest":
        observations = observations[-tuning.memory_size :]
    elif tuning.memory == "nearest" and len(observations) > tuning.memory_size:
        observations = observations[np.sort(_nearest(observations.features, focus, tuning.memory_size))]
    dimensions, rows = observations.features.shape[1], observations.values.shape[1]
    wanted = 50 + 5 * dimensions if tuning.memory == "all" else tuning.memory_size
    wanted += constants.MORE_ON_THE_MOVE * (observations.steps.shape[2] > 0 and tuning.memory == "all")
    capacity = min(wanted, max(dimensions + 20, int(np.sqrt(constants.MATRIX_ELEMENTS / max(rows, 1)))))
    observations = average_repeats(observations)
    if len(observations) <= capacity:
        return observations
    wanted_again = _across_each_unit(observations, problem.space)
    for x in problem.grade_points:
        distances = np.linalg.norm(observations.features[:, : len(x)] - x, axis=1)
        wanted_again[np.argsort(distances, kind="stable")[: constants.POINTS_OF_A_GRADE]] = True
    return observations[_thin(observations, focus, capacity, wanted_again)]


def _across_each_unit(observations: Observations, space: Space) -> NDArray[np.bool_]:
    """The latest point in each part of each unit's range, so that what was learned of it outlasts a long rest."""
    kept, features = np.zeros(len(observations), dtype=bool), observations.features
    parts = np.minimum(features[:, space.loads] * constants.PARTS_OF_A_LOAD, constants.PARTS_OF_A_LOAD - 1).astype(int)
    for part, is_running in zip(parts.T, features[:, space.is_a_flag].T > 0.5, strict=True):
        places = np.flatnonzero(is_running)[::-1]
        kept[places[np.unique(part[places], return_index=True)[1]]] = True
    return kept


def average_repeats(observations: Observations) -> Observations:
    """Average runs at one point, in blocks that grow with age: the recent past stays sharp enough to show drift."""
    if len(observations) <= 2 * constants.REPEATS_PER_DOUBLING:
        return observations
    features, changes = observations.features, observations.periods
    near = constants.NEAR_ON_THE_MOVE if observations.steps.shape[2] else SAME_POINT
    joins = (np.abs(np.diff(features, axis=0)).max(axis=1) <= near) & (np.diff(changes) == 0)
    if not joins.any():
        return observations
    # Only a target's own readings age it. Averaging hides their scatter, which is what tells the noise.
    present = ~np.isnan(observations.values)
    readings_since = np.cumsum(present[::-1], axis=0)[::-1]
    ages = readings_since.min(axis=1, where=present, initial=len(present))
    ages = np.minimum(ages, np.arange(len(present), 0, -1)).tolist()
    starts, youngest = [0], ages[0]
    for index in range(1, len(observations)):
        first, youngest = starts[-1], min(youngest, ages[index])
        room = youngest // constants.REPEATS_PER_DOUBLING
        if not joins[index - 1] or index - first >= room or np.abs(features[index] - features[first]).max() > near:
            starts.append(index)
            youngest = ages[index]
    return averaged(observations, starts)


def averaged(observations: Observations, starts: list[int]) -> Observations:
    """Over the blocks that begin at these places."""
    present = ~np.isnan(observations.values)
    sizes = np.diff([*starts, len(observations)])
    count = np.add.reduceat(present.astype(float), starts)

    def mean(table: Array) -> Array:
        return (np.add.reduceat(table, starts).T / sizes).T

    def mean_of_present(table: Array) -> Array:
        return np.add.reduceat(np.where(present, table, 0.0), starts) / np.maximum(count, 1)

    model = mean(observations.model)
    return Observations(
        ids=observations.ids[starts],
        features=mean(observations.features),
        values=np.where(count > 0, model + mean_of_present(observations.values - observations.model), np.nan),
        model=model,
        known_variance=mean_of_present(observations.known_variance) / np.maximum(count, 1),
        count=np.maximum(count, 1),
        age=mean(observations.age),
        daily=mean(observations.daily),
        changes_since=observations.changes_since[starts],
        steps=mean(observations.steps),
    )


def _newest_of_neighbours(observations: Observations, radius: float) -> NDArray[np.bool_]:
    kept = np.ones(len(observations), dtype=bool)
    for index in range(len(observations) - 1, 0, -1):
        if kept[index]:
            kept[:index] &= (
                np.linalg.norm(observations.features[:index] - observations.features[index], axis=1) > radius
            )
    return kept


def _nearest(features: Array, focus: Array, count: int) -> NDArray[np.int64]:
    # Importing scikit-learn takes longer than many steps, and short histories never need it.
    from sklearn.neighbors import KDTree

    return KDTree(features).query(focus[None], k=min(count, len(features)), return_distance=False)[0]


def _thin(observations: Observations, focus: Array, capacity: int, wanted: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Keep the latest points, the nearest, each row's latest readings, and then whatever covers the most ground."""
    features = observations.features
    kept = np.zeros(len(observations), dtype=bool)
    kept[-(2 * capacity) // 5 :] = True
    others = np.flatnonzero(~kept)
    kept[others[_nearest(features[others], focus, max(1, capacity // 5))]] = True
    kept |= wanted
    for present in np.unique(~np.isnan(observations.values.T), axis=0):
        if kept.sum() < 0.8 * capacity:
            kept[np.flatnonzero(present)[-(capacity // 5) :]] = True
    # The sums of the steps up to each age say how far from rest a point was, and so what it shows of the response.
    unrest = np.cumsum(observations.steps, axis=2)[:, :, constants.TELLING_AGES].reshape(len(features), -1)
    features = np.hstack([features, constants.DAY_AS_DISTANCE * observations.daily, unrest])
    distance = cdist(features, features[kept], "sqeuclidean").min(axis=1)
    for _ in range(capacity - int(kept.sum())):
        farthest = int(np.argmax(np.where(kept, -1.0, distance)))
        kept[farthest] = True
        distance = np.minimum(distance, np.square(features - features[farthest]).sum(axis=1))
    return kept
