"""Benchmark runs with chosen outcomes, for testing how they are scored."""

from app.benchmark.records import Move, Run, RunSpec
from app.benchmark.runner import Runner
from app.optimizer.records import Best, Decision, Notice, TrustRegion
from plant_sim.catalog import PLANT_NAMES, get_plant
from plant_sim.simulation import MoveTruth


def move(gap, *, broken=False, gross=False, wild=False, notice=None, seconds=0.01, probe=False):
    decision = Decision(
        status="optimizing",
        inputs={},
        reason="",
        best=Best(inputs={}),
        trust_region=TrustRegion(center={}, radius=0.1),
        notices=[Notice(kind=notice, message="")] if notice else [],
    )
    truth = MoveTruth({}, 0.0, 0.0, gap, {}, feasible=not (broken or gross), gross=gross, wild=wild)
    return Move(
        number=0, inputs={}, probe=probe, decision=decision, measured={}, truth=truth, seconds=seconds, state_bytes=1
    )


def run(moves, spec=None):
    """A bare number stands for a feasible move with that gap."""
    moves = [entry if isinstance(entry, Move) else move(entry) for entry in moves]
    spec = spec or RunSpec("quadratic")
    start = get_plant(spec.plant).start if spec.plant in PLANT_NAMES else {}
    return Run(
        spec=spec,
        code="",
        moves=[m.model_copy(update={"number": n, "inputs": m.inputs or start}) for n, m in enumerate(moves, 1)],
    )


class ScriptedRunner(Runner):
    def __init__(self, moves_for):
        super().__init__()
        self._moves_for = moves_for

    def run(self, specs):
        return [run(self._moves_for(spec), spec) for spec in specs]
