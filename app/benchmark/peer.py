"""Optuna's constrained GP sampler, as a peer. It gets the same history, but no model: it cannot take one."""

import importlib.util

import numpy as np

from app.benchmark.records import BenchmarkError, Proposal
from plant_sim.plant import Document, Plant
from plant_sim.simulation import MoveResult


class OptunaPeer:
    def __init__(self, plant: Plant, history: list[Document], seed: int) -> None:
        if not all(map(importlib.util.find_spec, ("optuna", "torch", "greenlet"))):  # without greenlet it is slower
            raise BenchmarkError('This needs Optuna. In the project folder, run: pip install ".[compare]"')
        import optuna
        import torch

        torch.set_num_threads(1)
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._plant = plant
        self._axes = {f"z{axis}": optuna.distributions.FloatDistribution(0, 1) for axis in range(len(plant.space))}
        self._study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed, n_startup_trials=1))
        for measurement in history:
            self._enqueue(measurement["inputs"])
            self.propose()
            self._tell(measurement)
        if not history:
            self._enqueue(plant.start)

    def propose(self) -> Proposal:
        self._trial = self._study.ask(self._axes)
        return Proposal(self._plant.space.point(np.array([self._trial.params[axis] for axis in self._axes])))

    def observe(self, result: MoveResult) -> None:
        if result.patch or result.disturbances:
            raise BenchmarkError("Optuna follows no patch or disturbance. Use another scenario.")
        self._tell(result.measurement)

    def _enqueue(self, inputs: Document) -> None:
        self._study.enqueue_trial(dict(zip(self._axes, self._plant.space.scaled(inputs).tolist(), strict=True)))

    def _tell(self, measurement: Document) -> None:
        plant = self._plant
        for name, value in plant.constraints(measurement["outputs"]).items():
            self._trial.set_constraint(name, value)
        self._study.tell(self._trial, plant.sign * plant.objective(measurement["inputs"], measurement["outputs"]))
