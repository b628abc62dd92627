import numpy as np
import pytest

from tests.support.loops import Loop

MAX_MOVE = 0.04
GRADED = {
    "inputs": {name: {"max_move": MAX_MOVE} for name in "ab"},
    "start": {"a": 0.45, "b": 0.4},
    "grades": {"light": {"constraints": {"capacity": {"expression": "load <= 0.5"}}}},
}


class GradedLoop(Loop):
    grade = None

    def choose(self, grade):
        self.grade = grade
        self.patch({})
        self.definition = self.definition.in_grade(grade)
        return self

    def ask(self):
        return super().ask(grade=self.grade)


def test_a_return_to_a_grade_goes_straight_to_its_best_point_and_a_ramp_is_no_alarm():
    loop, best = GradedLoop(GRADED), {}
    for grade in (None, "light"):
        best[grade] = np.array(loop.choose(grade).converge().point)

    for grade in (None, "light"):
        needed = int(np.ceil(np.abs(best[grade] - loop.point).max() / MAX_MOVE))
        assert loop.choose(grade).run(needed + 1).point == pytest.approx(best[grade], abs=0.01)
        assert loop.run(2).last.status == "converged" and loop.last.grade == grade

    assert needed > 4 and np.abs(np.diff(loop.path, axis=0)).max() <= MAX_MOVE
    assert not any(decision.alarms for decision in loop.decisions)
    assert loop.decisions[-needed].on_the_ramp == ["capacity"] and loop.last.on_the_ramp is None


def test_a_plant_that_does_not_follow_the_ramp_is_past_the_limit_in_the_end():
    loop = GradedLoop(GRADED | {"inputs": {}}).run(6).choose("light")
    for _ in range(7):
        loop.ask()
        loop.measure(loop.measurements[-1].inputs)

    assert ("limit_broken", "capacity") in loop.alarms()
