import math

from pytest import approx

from app.benchmark.scores import envelope, moves_to_reach, percentile_95, score
from tests.support.scripted_runs import move, run


def test_scores_of_two_runs_worked_by_hand():
    quick = run([0.5, move(0, gross=True), move(0.01, broken=True), 0.05, 0.02, 0.02])
    slow = run([0.9, 0.7, 0.5, 0.3, 0.1, 0.04])
    scores = score([quick, slow])
    assert (scores.violations, scores.gross) == approx((2 / 12, 1 / 12))
    assert (scores.median_moves, scores.moves_95) == (5, 6)
    assert scores.final_gap == approx((0.1 / 5 + 1.64 / 5) / 2)


def test_a_run_that_is_near_only_while_infeasible_never_arrives():
    never = run([0.3, move(0, broken=True)])
    assert moves_to_reach(never.moves) == math.inf
    scores = score([never, run([0.01]), run([0.2, 0.01])])
    assert (scores.median_moves, scores.moves_95) == (2, math.inf)


def test_the_95th_percentile_forgives_one_run_of_thirty_and_none_of_eight():
    assert [percentile_95(range(1, size + 1)) for size in (1, 8, 20, 30, 100)] == [1, 8, 19, 29, 95]


def test_the_envelope_leaves_out_probes_and_infeasible_iterates():
    first = run([move(9, probe=True), 0.4, move(0.9, broken=True), move(0, broken=True)])
    second = run([move(9, probe=True), 0.6, 0.2, move(0, broken=True)])
    assert envelope([first, second]) == approx([0.6, 0.2, math.nan], nan_ok=True)
