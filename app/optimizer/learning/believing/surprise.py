"""Whether a reading is sound or wild: the likelier of two accounts of its error.

sound   Student's t about the prediction. Far from the data the GPs' own assumptions are in doubt, so the tails
        grow heavier there (Satterthwaite's sum of two variances, each with its degrees of freedom).
wild    Of any size, evenly in its logarithm. After a wild reading the next is likely to echo its error.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import betaln

from app.optimizer.learning import constants
from app.optimizer.learning.believing.verdict import Verdict, Weighing
from app.optimizer.learning.gp.data import Flags
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.observations import Observations
from app.plant.layout import Array


class Errors:
    """Measured minus predicted, (points, targets) on the targets' scales, with NaN for a missing reading."""

    def __init__(self, surrogate: Surrogate, points: Observations) -> None:
        correction, warped = surrogate.correction, surrogate.correction.warp.of(points)
        self._surrogate, self.points = surrogate, points
        self._mean, self._doubt = correction.recall(points)
        self.predicted = correction.warp.undo(self._mean)
        """In the targets' own units."""
        self._noise = np.maximum(correction.noise(self.predicted), np.sqrt(warped.known_variance))
        self.size, self.sd = warped.values - self._mean, np.hypot(self._doubt, self._noise)
        self.z, self.stretch = self.size / self.sd, correction.warp.stretch(points.values)

    def of_rows(self) -> tuple[Array, Array]:
        """The errors (points, rows) in the rows' own units, and the deviations of their predictions."""
        problem = self._surrogate.problem
        places = problem.places_of(self.points.ids)
        conditions = problem.space.measured[places]
        mean, sd = self._surrogate.rows(conditions, problem.nominal.values(conditions), self._mean, self._doubt)
        return problem.values[places] - mean, sd

    @cached_property
    def _distance(self) -> Array:
        """To the nearest reading that was learned from."""
        training = self._surrogate.training
        distances = cdist(self.points.features, training.features)
        return np.where(np.isnan(training.values), np.inf, distances[:, :, None]).min(axis=1)

    @cached_property
    def _novelty(self) -> Array:
        """From 0 at a place that is well known, to 1 far from the data."""
        near = constants.NEIGHBOURHOOD * np.sqrt(self.points.features.shape[1])
        farness = np.maximum(self._distance / near, self._doubt / (constants.FAR_FROM_DATA * self._noise))
        return 1 - 1 / (1 + np.square(farness))

    @property
    def as_sound(self) -> Array:
        """The log of each error's density."""
        novelty = self._novelty
        freedom = 1 / (np.square(1 - novelty) / self._surrogate.target_freedom + novelty / constants.SHAPE_FREEDOM)
        normalizer = betaln(0.5, freedom / 2) + np.log(np.sqrt(freedom) * self.sd)
        return -(freedom + 1) / 2 * np.log1p(np.square(self.z) / freedom) - normalizer

    @property
    def as_wild(self) -> Array:
        return np.log(constants.WILD_CHANCE / np.maximum(np.abs(self.size), constants.SMALLEST_WILD * self.sd))

    def as_echo(self, point: int, earlier: Array) -> Array:
        """For one point, given the wild errors before it."""
        spread = np.hypot(np.sqrt(2) * self.sd[point], constants.ECHO_SPREAD * earlier)
        misfit = np.square((self.size[point] - earlier) / spread)
        return np.log(constants.ECHO_CHANCE / (np.sqrt(2 * np.pi) * spread)) - misfit / 2

    @cached_property
    def shocking(self) -> Flags:
        """Breaks a limit, and by far more than was predicted."""
        return self._breaks(self.points) & (np.abs(self.z) > constants.SHOCK)

    @property
    def _nears_a_limit(self) -> Flags:
        """By far more than was predicted."""
        problem, is_surprising = self._surrogate.problem, np.abs(self.z) > constants.SHOCK
        if not is_surprising.any():
            return is_surprising
        is_nearer = (self.of_rows()[0] > 0) & problem.limits.is_unrelaxable
        return is_surprising & (is_nearer @ problem.targets.feeds)

    def _breaks(self, points: Observations, by: Array | float = 0.0) -> Flags:
        problem = self._surrogate.problem
        is_broken = (problem.judged[problem.places_of(points.ids)] > by) & problem.limits.is_unrelaxable
        return (is_broken @ problem.targets.feeds) & ~np.isnan(points.values)

    def cliffs(self, verdict: Verdict) -> tuple[Flags, Flags]:
        """The readings at new places that may show a cliff, and those of them that must be taken to.

        A violation may, and with no model so may a large rise toward a limit. Those that bear each other out must, and
        so must a violation far from the data.
        """
        surrogate, readings = self._surrogate, np.abs(self.points.values)
        is_far = self._novelty > 0.5
        is_large = np.abs(self.size) > constants.CLIFF_SIZE * surrogate.correction.scaling.steepness
        is_tiny = constants.WRONG_UNIT * readings < np.abs(self.predicted)
        ceilings = surrogate.problem.ceilings if surrogate.problem.targets.are_outputs else np.inf
        is_vast = readings > constants.WRONG_UNIT * np.maximum(ceilings, np.abs(self.predicted))
        known = self._known_cliffs(verdict, is_vast)
        is_new_place = self._distance > constants.SAME_PLACE
        is_over_it = self.shocking & (is_large | is_far | (known > 0))
        is_at_its_foot = self._nears_a_limit & is_large & ~surrogate.correction.scaling.is_modelled
        possible = (is_over_it | is_at_its_foot) & is_new_place & ~is_tiny
        has_company = possible.sum(axis=0) + known > 1
        return possible & ~is_vast, possible & (has_company | (is_over_it & is_far & ~is_vast))

    def _known_cliffs(self, verdict: Verdict, is_vast: Flags) -> Array | int:
        """For each reading, its target's recent shocks that were believed. A vast one needs large ones."""
        surrogate, recent = self._surrogate, verdict.trusted[-constants.DOUBTS_OPEN :]
        ids = {*verdict.belief.shocks}.intersection(surrogate.training.ids.tolist()) - {*self.points.ids.tolist()}
        if not ids:
            return 0
        shocks, plain = recent[np.isin(recent.ids, [*ids])], constants.SHOCK * surrogate.noise
        large = np.maximum(plain, constants.CLIFF_SIZE * surrogate.steepness)
        return np.where(is_vast, self._breaks(shocks, large).sum(axis=0), self._breaks(shocks, plain).sum(axis=0))


def weighed(verdict: Verdict, errors: Errors, unlearned: Flags) -> Verdict:
    """With these readings judged, none of which the surrogate has seen. `errors` are those of their points."""
    places, values = np.flatnonzero(unlearned.any(axis=1)), verdict.observations.values
    ordinals = np.cumsum(~np.isnan(values), axis=0)[places]
    as_sound = errors.as_sound - constants.BENEFIT_OF_DOUBT * verdict.doubted[places]
    as_wild, is_asked = errors.as_wild, unlearned[places]
    may_be_a_cliff, is_a_cliff = errors.cliffs(verdict)
    is_wild = np.zeros_like(is_asked)

    targets = np.arange(values.shape[1])
    previous = np.zeros(len(targets), dtype=int)  # for each target, the last point that was asked about
    for point in range(len(places)):
        follows_a_wild_one = is_wild[previous, targets] & (ordinals[point] == ordinals[previous, targets] + 1)
        as_echo = np.where(follows_a_wild_one, errors.as_echo(point, errors.size[previous, targets]), -np.inf)
        as_wild[point] = np.logaddexp(as_wild[point], as_echo)
        is_wild[point] = is_asked[point] & (as_wild[point] > as_sound[point])
        previous = np.where(is_asked[point], point, previous)

    doubted = verdict.doubted.copy()
    doubted[places] = np.where(is_asked, is_wild & ~is_a_cliff, doubted[places])
    weighing = Weighing(errors.points.ids, errors.z, as_wild - np.log(errors.stretch), may_be_a_cliff)
    shocks = [*verdict.belief.shocks, *errors.points.ids[(errors.shocking & is_asked).any(axis=1)].tolist()]
    return replace(
        verdict.believing(shocks=list(dict.fromkeys(shocks))), doubted=doubted, weighings=(*verdict.weighings, weighing)
    )
