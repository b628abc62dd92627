"""Brings many points onto their back-offs at once, which one solve for each would take too long to do."""

from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.learning.gp.data import Flags
from app.optimizer.search.subproblem import Solution, Subproblem
from app.plant.layout import Array


@dataclass(frozen=True)
class Seeds:
    """Points (points, free inputs), and where each is to end up."""

    x: Array
    backoff: Array  # (points, rows)
    is_held: Flags  # (points, rows): which limits are to be met exactly, and not merely kept

    @classmethod
    def alike(cls, x: Array, backoff: Array, is_held: Flags | bool) -> "Seeds":
        shape = len(x), backoff.shape[-1]
        return cls(x, np.broadcast_to(backoff, shape), np.broadcast_to(is_held, shape))

    def __add__(self, other: "Seeds") -> "Seeds":
        return Seeds(*map(np.vstack, zip(vars(self).values(), vars(other).values(), strict=True)))

    def distinct(self, resolution: float) -> "Seeds":
        """In a corner of the limits, most points come to the same place."""
        keys = np.hstack([np.round(self.x / resolution), self.backoff, self.is_held])
        kept = list({key.tobytes(): index for index, key in enumerate(keys)}.values())
        return Seeds(self.x[kept], self.backoff[kept], self.is_held[kept])


@dataclass(frozen=True)
class Track:
    """Points stay within the subproblem's ball and box. The slopes at `near` are the first guess at theirs."""

    subproblem: Subproblem
    near: Solution
    is_movable: Flags | bool = True  # for each input

    def slide(self, seeds: Seeds, turns: int) -> Seeds:
        """By Broyden's method. Not every point gets there."""
        x, is_equality = self._within_reach(seeds.x, seeds.x), self.subproblem.is_equality
        guess = np.nan_to_num(self.near.local.mean_gradient / self.subproblem.scale[:, None])[1:]
        if not len(guess):
            return replace(seeds, x=x)
        is_held = (seeds.is_held | is_equality)[:, 1:]
        x = self._stepped(x, guess[None], (x - self.near.x) @ guess.T, is_held)
        seeds = replace(seeds, x=x).distinct(constants.SAME_SEED * self.subproblem.radius)

        x, is_held, slopes = seeds.x, (seeds.is_held | is_equality)[:, 1:], np.tile(guess, (len(seeds.x), 1, 1))
        step, excess, astray = np.zeros_like(x), np.zeros(is_held.shape), np.arange(len(x))
        for _ in range(turns):
            foreseen = excess[astray] + (slopes[astray] @ step[astray, :, None])[:, :, 0]
            excess[astray], sd = self._excess(x[astray], seeds.backoff[astray])
            way = step[astray] / (np.vecdot(step[astray], step[astray])[:, None] + 1e-12)
            slopes[astray] += (excess[astray] - foreseen)[:, :, None] * way[:, None]
            is_held |= excess > 0
            is_off = np.abs(excess[astray]) > constants.LANDING * sd + 1e-9
            astray = astray[(is_off & is_held[astray]).any(axis=1)]
            if not len(astray):
                break
            moved = self._stepped(x[astray], slopes[astray], excess[astray], is_held[astray])
            step[astray], x[astray] = moved - x[astray], moved
        return replace(seeds, x=x)

    def _excess(self, x: Array, backoff: Array) -> tuple[Array, Array]:
        """And its deviation. It is compressed, since a limit that grows exponentially would throw a point far off."""
        (mean, sd), scale = self.subproblem.predict(x), self.subproblem.scale
        return np.nan_to_num(np.arcsinh((mean + backoff * sd) / scale))[:, 1:], (sd / scale)[:, 1:]

    def _stepped(self, x: Array, slopes: Array, excess: Array, is_held: Flags) -> Array:
        lower, upper = self.subproblem.box
        is_free = (x > lower) & (x < upper) & self.is_movable
        steps = _shortest_steps(slopes * is_free[:, None], excess, is_held)
        return self._within_reach(x + _no_longer_than(steps, constants.LONGEST_SLIDE * self.subproblem.radius), x)

    def _within_reach(self, x: Array, before: Array) -> Array:
        """The ball does not count the inputs that stay as they were: one step of a grid may be wider than it."""
        ball = self.subproblem
        offsets = (np.clip(x, *ball.box) - ball.center) * self.is_movable
        return np.where(self.is_movable, ball.center + _no_longer_than(offsets, ball.radius), before)


def _no_longer_than(steps: Array, longest: float) -> Array:
    return np.asarray(steps * (longest / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), longest)))


def _shortest_steps(slopes: Array, excess: Array, is_held: Flags) -> Array:
    """For each point, the one that brings its held rows to 0. It is damped where their slopes are alike."""
    rows = np.flatnonzero(is_held.any(axis=0))
    slopes = slopes[:, rows] * is_held[:, rows, None]
    normal = slopes @ slopes.transpose(0, 2, 1)
    normal += np.eye(len(rows)) * (1e-3 * normal.diagonal(axis1=1, axis2=2)[:, None] + 1e-9)
    return np.asarray(-(np.linalg.solve(normal, (excess * is_held)[:, rows, None]) * slopes).sum(axis=1))
