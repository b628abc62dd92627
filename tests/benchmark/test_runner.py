from dataclasses import replace

import pytest

from app.benchmark.records import BenchmarkError, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.suites.plants import over_seeds
from app.plant.errors import DefinitionError

SPEC = RunSpec("quadratic", method="classical", moves=4)


def paths(runs):
    return [[move.inputs for move in run.moves] for run in runs]


@pytest.mark.slow
def test_several_processes_give_what_one_gives_in_the_order_asked():
    specs = over_seeds(RunSpec("quadratic", moves=2), 3)
    alone, together = (Runner(jobs=jobs).run(specs) for jobs in (1, 2))
    assert [run.spec.seed for run in together] == [0, 1, 2]
    assert paths(alone) == paths(together)
    assert paths(alone)[0] != paths(alone)[1]


def test_a_suite_resumes_and_makes_only_the_missing_runs(tmp_path):
    first = Runner(tmp_path, jobs=1).run(over_seeds(SPEC, 2))
    runner = Runner(tmp_path, jobs=1)
    assert runner.run([*over_seeds(SPEC, 3), replace(SPEC, gain=0.9)])[:2] == first
    assert (runner.reused, len(list((tmp_path / "runs").iterdir()))) == (2, 4)


@pytest.mark.parametrize(("reuse", "reused"), [("same-code", 0), ("any", 1), ("none", 0)])
def test_runs_of_other_code_are_reused_only_on_request(tmp_path, reuse, reused):
    runner = Runner(tmp_path, jobs=1, reuse=reuse)
    runner.save(runner.run([SPEC])[0].model_copy(update={"code": "older"}))
    runner.run([SPEC])
    assert runner.reused == reused


def test_a_file_that_was_cut_short_is_made_again(tmp_path):
    runner = Runner(tmp_path, jobs=1)
    first = runner.run([SPEC])
    [path] = (tmp_path / "runs").iterdir()
    path.write_bytes(path.read_bytes()[:100])
    assert paths(runner.run([SPEC])) == paths(first)
    assert runner.reused == 0


def test_a_wrong_option_is_refused_before_anything_runs(tmp_path):
    with pytest.raises(DefinitionError, match="Did you mean 'risk'"):
        Runner(tmp_path, jobs=1).run([SPEC, RunSpec("quadratic", tuning={"rsk": 0.1})])
    assert not list(tmp_path.iterdir())


def test_an_error_names_its_run():
    with pytest.raises(BenchmarkError) as raised:
        Runner(jobs=1).run([RunSpec("williams-otto", seed=7, scenario="limit-change", method="classical")])
    assert "move 20" in raised.value.__notes__[0]
    assert "seed=7" in raised.value.__notes__[0]
