"""One run's report, held against its books."""

from dataclasses import dataclass
from datetime import timedelta
from statistics import fmean

import numpy as np

from app.benchmark.auditing.books import Books
from app.benchmark.auditing.runs import Case, run
from app.benchmark.scratch import scratch_service
from app.service.reporting.onoff.records import Comparison
from app.service.reporting.onoff.spells import are_off
from app.service.reporting.report import report

SHARE_OF_THE_TRUTH, SHARE_OF_THE_PERIOD = 0.25, 0.02
"""Time past a limit is near enough within either."""


@dataclass(frozen=True)
class OnOffAudit:
    holds_the_truth: bool
    cost: float  # as forecast, over the true one
    sd_gained: float  # the forecast sd with the test, over that without


@dataclass(frozen=True)
class Audit:
    error: float  # this and the next are shares of the true benefit
    sd: float
    shares_past: list[tuple[float, float]]  # of the period, for each limit: true, and reported
    test: OnOffAudit | None

    @property
    def is_within_two_sd(self) -> bool:
        return abs(self.error) <= 2 * self.sd

    @property
    def has_the_time_past_limits(self) -> bool:
        return all(
            abs(reported - true) <= max(SHARE_OF_THE_TRUTH * true, SHARE_OF_THE_PERIOD)
            for true, reported in self.shares_past
        )


def audit(case: Case) -> Audit:
    with scratch_service(solves_in_process=True) as service:
        books = run(service, case)
        found = report(service, books.plant_id, None, books.end)
    total, size = found.benefit.total, abs(books.benefit) or 1.0
    return Audit(
        error=(total.mean - books.benefit) / size,
        sd=total.sd / size,
        shares_past=[
            (seconds / books.seconds, found.seconds_past_limit[name] / books.seconds)
            for name, seconds in books.seconds_past_limit.items()
        ],
        test=next((_audit_of(test, books) for test in found.onoff_tests if test.gain), None),
    )


def _audit_of(test: Comparison, books: Books) -> OnOffAudit:
    """The truth is the mean gain of the optimised spells over the others, after their changeovers."""
    assert test.gain is not None
    plan, sides = test.plan, (list[float](), list[float]())
    for number, is_off in enumerate(are_off(plan.pairs).tolist()):
        start = plan.start + timedelta(seconds=number * plan.spell)
        since = {(time - start).total_seconds(): gain for time, gain in books.gains.items()}
        own = [(seconds, gain) for seconds, gain in since.items() if 0 < seconds <= plan.spell]
        # The first still answers the last setpoint of the spell before.
        gains = [gain for seconds, gain in own[1:] if seconds > plan.changeover]
        sides[is_off].extend([fmean(gains)] if gains else [])
    truth = fmean(sides[0]) - fmean(sides[1])
    return OnOffAudit(
        holds_the_truth=test.gain.low <= truth <= test.gain.high,
        cost=plan.gain / truth if truth else np.inf,
        sd_gained=plan.sd_with / plan.sd_without,
    )
