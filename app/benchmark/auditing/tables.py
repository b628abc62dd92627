"""The benefit report against the truth, on the families of plants."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median

from app.benchmark.auditing.audit import Audit, audit
from app.benchmark.auditing.runs import Case
from app.benchmark.suites.family import Half
from app.benchmark.tables import Cell, Figure, Table, percent, ratio
from app.cores import one_thread, progress_bar, usable_cores, workers
from plant_sim.changing import traits as changing
from plant_sim.family import members as still
from plant_sim.restless import family as restless

_STILL = "Standing still"
_TESTED_EVERY = 2


def families_table(half: Half, runs: int | None, jobs: int | None) -> Table:
    gentle, moving, dynamic = (_names(family.TUNING, family.REPORTING, half) for family in (still, changing, restless))
    cases = {
        _STILL: [Case("still", name) for name in gentle],
        "The same, with a step while the inputs move": [Case("stepped", name) for name in gentle],
        "Changing": [Case("changing", name) for name in moving],
        "The same, switched off after 25 moves": [Case("left alone", name) for name in moving],
        "Never steady": [Case("restless", name) for name in dynamic],
    }
    rows: list[dict[str, Cell]] = [
        {
            "plants": title,
            "runs": Figure(len(audits)),
            "within 2 sd": Figure(fmean(each.is_within_two_sd for each in audits), percent, 0.9, ">="),
            "error, median": Figure(median(abs(each.error) for each in audits), percent),
            "stated sd, median": Figure(median(each.sd for each in audits), percent),
            "largest": Figure(max(each.sd for each in audits), percent, 0.15 if title == _STILL else None),
            "time past limits is near": Figure(fmean(a.has_the_time_past_limits for a in audits), percent, 0.9, ">="),
            "true": Figure(fmean(true for each in audits for true, _ in each.shares_past), percent),
            "reported": Figure(fmean(reported for each in audits for _, reported in each.shares_past), percent),
        }
        for title, audits in _audited(cases, runs, jobs).items()
    ]
    note = "Errors are shares of the true benefit. Near is within a quarter of the truth, or 2% of the period."
    return Table(f"The reported benefit against the true one, {half} half", rows, note)


def onoff_table(half: Half, runs: int | None, jobs: int | None) -> Table:
    moving, dynamic = (_names(family.TUNING, family.REPORTING, half) for family in (changing, restless))
    cases = {
        "Changing": [Case("tested", name) for name in moving],
        "Never steady": [Case("restless, tested", name) for name in dynamic[::_TESTED_EVERY]],
    }
    rows: list[dict[str, Cell]] = []
    for title, audits in _audited(cases, runs, jobs).items():
        if tests := [each.test for each in audits if each.test]:
            rows.append(
                {
                    "plants": title,
                    "runs": Figure(len(audits)),
                    "compared": Figure(len(tests)),
                    "range holds the truth": Figure(fmean(t.holds_the_truth for t in tests), percent, 0.85, ">="),
                    "forecast cost, median": Figure(median(test.cost for test in tests), ratio),
                    "forecast sd with the test, median": Figure(median(test.sd_gained for test in tests), ratio),
                    "benefit within 2 sd": Figure(fmean(each.is_within_two_sd for each in audits), percent),
                    "its sd, median": Figure(median(each.sd for each in audits), percent),
                    "time past a limit": Figure(fmean(max(a.shares_past)[0] for a in audits), percent, 0.03),
                }
            )
    return Table(f"On/off tests, {half} half", rows, "The cost is against the true one, and the sd against no test.")


def _names(tuning: Sequence[str], reporting: Sequence[str], half: Half) -> Sequence[str]:
    return reporting if half == "reporting" else tuning


def _audited(cases: Mapping[str, Sequence[Case]], runs: int | None, jobs: int | None) -> dict[str, list[Audit]]:
    """Of the first `runs` of each kind."""
    chosen, audits = [case for each in cases.values() for case in each[:runs]], []
    with one_thread(), progress_bar(len(chosen), "runs") as advance, workers(jobs or usable_cores()) as pool:
        for each in pool.map(audit, chosen):
            audits.append(each)
            advance(1)
    found = iter(audits)
    return {title: [next(found) for _ in each[:runs]] for title, each in cases.items()}
