"""Rival accounts of a plant's history, which differ in a sudden change that nobody saw.

A better feed that arrives while the inputs move looks like a good move. So the GPs are fitted once with no such change,
and once for each likely place of one. Each fit counts by how probable it makes the readings. What the readings cannot
tell apart then shows as a spread between the fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from app.optimizer.learning.constants import JUMP_COST
from app.optimizer.learning.correction import Correction
from app.optimizer.learning.fit import Hyperparameters
from app.optimizer.problem.clock import Moments
from app.optimizer.problem.observations import Observations
from app.optimizer.valuing import constants
from app.optimizer.valuing.hindsight import Hindsight, Question
from app.optimizer.valuing.merging import merged
from app.plant.layout import Array

Ids = NDArray[np.int64]


@dataclass(frozen=True)
class Account:
    correction: Correction
    changes: Ids  # (changes, m): for each target the first measurement after each unseen change, or 0
    misfit: Array  # (m,)

    def when(self, question: Question) -> Moments:
        unseen = _changes_since(question.runs.ids, self.changes)
        return replace(question.when, changes_since=question.when.changes_since + unseen.T)

    def mean(self, question: Question) -> Array:
        return self.correction.predict(question.features, question.model, self.when(question))[0]

    def covariance(self, question: Question) -> Array:
        return self.correction.covariance(question.features, question.model, self.when(question))


@dataclass(frozen=True)
class Accounts:
    """Each target has its own weights, since a change need not show in every output."""

    accounts: Sequence[Account]
    weights: Array  # (accounts, m)

    def mean(self, question: Question) -> Array:
        """(p, m), on the targets' scales."""
        return np.sum([share * account.mean(question) for account, share in self._above(constants.SLIGHT)], axis=0)

    def covariance(self, question: Question) -> Array:
        """(m, p, p): within the accounts, and between them. One that is unlikely may still differ by much."""
        within = [
            share[:, None, None] * account.covariance(question) for account, share in self._above(constants.NEGLIGIBLE)
        ]
        apart = np.array([account.mean(question) for account in self.accounts]) - self.mean(question)
        weighted = (np.sqrt(self.weights)[:, None] * apart).T
        return np.sum(within, axis=0) + weighted @ weighted.transpose(0, 2, 1)

    def _above(self, least: float) -> list[tuple[Account, Array]]:
        weights = self.weights * (self.weights >= least * self.weights.max(axis=0))
        shares = zip(self.accounts, weights / weights.sum(axis=0), strict=True)
        return [(account, share) for account, share in shares if share.any()]


def accounts_of(hindsight: Hindsight, moved_by_hand: Sequence[int]) -> Accounts:
    """A change that is beyond doubt is taken as known, and the search goes on for another."""
    training = merged(hindsight.trusted, constants.TRAINING_POINTS)
    targets = np.arange(training.values.shape[1])

    def fitted(changes: Ids, hint: Hyperparameters) -> Account:
        changed = replace(training, changes_since=training.changes_since + _changes_since(training.ids, changes))
        correction = hindsight.learner.train(changed, hint).correction
        return Account(correction, changes, correction.misfit(changed))

    prior_odds = _log_odds_of_a_change(training, hindsight.problem.space.size, moved_by_hand)
    plain = fitted(np.zeros((0, len(targets)), dtype=np.int64), {})
    while True:
        places = _likeliest_places(plain.correction, prior_odds)
        rivals = [fitted(np.vstack([plain.changes, training.ids[row]]), {}) for row in places]
        evidence = [prior_odds[row] - rival.misfit for row, rival in zip(places, rivals, strict=True)]
        weights = softmax([-plain.misfit, *evidence], axis=0)
        is_sure = weights[1:].max(axis=0, initial=0) > constants.BEYOND_DOUBT
        if not is_sure.any() or len(plain.changes) + 1 == constants.MOST_CHANGES:
            return Accounts([plain, *rivals], weights)
        found = training.ids[places[weights[1:].argmax(axis=0), targets]] * is_sure
        plain = fitted(np.vstack([plain.changes, found]), {})


def _changes_since(ids: Ids, changes: Ids) -> Array:
    """(p, m)"""
    return (ids[:, None, None] < changes).sum(axis=1)


def _log_odds_of_a_change(training: Observations, inputs: int, moved_by_hand: Sequence[int]) -> Array:
    """Just before each point. A plant is often moved because it has changed, most of all by hand."""
    odds = np.exp(-JUMP_COST) * np.diff(training.ids, prepend=training.ids[0])
    moves = np.diff(training.features[:, :inputs], axis=0, prepend=training.features[:1, :inputs])
    odds += constants.CHANGE_IN_A_RANGE * np.linalg.norm(moves, axis=1)
    places = np.searchsorted(training.ids, np.array(moved_by_hand, dtype=np.int64))
    odds[places[(places > 0) & (places < len(odds))]] += constants.CHANGE_AT_A_HAND_MOVE
    return np.log(odds)


def _likeliest_places(correction: Correction, prior_odds: Array) -> Ids:
    """(rivals, m), by the odds on a plain step of the usual size, if the fit stayed as it is."""
    factors = correction.factors
    assert correction.prior is not None
    [jump] = factors.covariance.columns_of("jump")
    size = np.exp(correction.prior.mean[:, jump, None])
    whitened_steps = size[:, :, None] * np.cumsum(factors.inverse_root[:, :, ::-1], axis=2)[:, :, ::-1]
    precision = 1 + np.square(whitened_steps).sum(axis=1)
    shown = size * np.cumsum(factors.alpha[:, ::-1], axis=1)[:, ::-1]
    odds = prior_odds + (shown * shown / precision - np.log(precision)) / 2
    return 1 + np.argsort(-odds[:, 1:], axis=1, kind="stable")[:, : constants.RIVALS].T
