"""The figure of the method's page: python -m app.benchmark.figures.method docs/images/method.png"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from app.optimizer.queries import predict
from app.optimizer.records import Measurement, State
from app.optimizer.step import step
from app.plant.layout import Array
from app.plant.parsing import parse_definition

_LIMIT, _NOISE, _READINGS, _START = 2.0, 0.03, 4, 64.0
_DEFINITION = {
    "id": "example",
    "inputs": {"T": {"lower": 60, "upper": 100, "max_move": 5}},
    "outputs": {"impurity": {}},
    "objective": {"maximize": "T"},
    "constraints": {"purity": {"expression": f"impurity <= {_LIMIT}"}},
    "start": {"T": _START},
    "model": {"outputs": {"impurity": "0.5 * exp(0.038 * (T - 60))"}},
}


def _true_impurity(temperature: Array) -> Array:
    return 0.7 * np.exp(0.046 * (temperature - 60))


def draw(path: Path) -> None:
    definition, rng = parse_definition(_DEFINITION), np.random.default_rng(0)
    measurements: list[Measurement] = []
    state: State = {}
    visited, readings = [_START], []
    for number in range(1, _READINGS + 1):
        readings.append(rng.normal(float(_true_impurity(np.array(visited[-1]))), _NOISE))
        measurements.append(Measurement(number, {"T": visited[-1]}, {"impurity": readings[-1]}))
        decision, state = step(definition, state, measurements, 0)
        visited.append(np.asarray(decision.inputs["T"]).item())

    grid = np.linspace(60, 100, 161)
    predictions = predict(definition, state, measurements, [{"T": value} for value in grid.tolist()])
    limits = [each.constraints["purity"] for each in predictions if each]
    mean, sd = _LIMIT - np.array([each.margin for each in limits]), np.array([each.sd for each in limits])

    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(grid, 0.5 * np.exp(0.038 * (grid - 60)), ":", color="dimgrey", label="Your model")
    axes.plot(grid, _true_impurity(grid), "--", color="black", linewidth=1, label="The plant, which is unknown")
    axes.plot(grid, mean, color="tab:blue", label="Corrected model, ± 2 sd")
    axes.fill_between(grid, mean - 2 * sd, mean + 2 * sd, color="tab:blue", alpha=0.18, linewidth=0)
    axes.plot(visited[:-1], readings, "o", color="black", label="Measurements")
    axes.axhline(_LIMIT, color="tab:red", linewidth=1, label="Limit")
    axes.axvline(visited[-1], color="tab:green", label="Next setpoint")
    axes.set(xlabel="Temperature, °C (higher earns more)", ylabel="Impurity, %", xlim=(60, 100), ylim=(0.3, 3.6))
    axes.legend(loc="upper left", fontsize=9, framealpha=1)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    draw(Path(sys.argv[1]))
