"""Random mixes of ranks, grids, failing models and modes, through the service and judged on the true plant."""

from dataclasses import dataclass

import numpy as np
import pytest

from tests.support.reactor import ok

MOVES, NOISE, MAX_MOVE = 18, 0.004, 0.3
LATER = [{"rank": 2}, {"rank": 7}, {"relaxable": True}]


@dataclass
class Mix:
    """`load <= 1` comes first. It rises with every input, as does the later limit's `rate`, which may ask too much."""

    definition: dict
    slopes: np.ndarray
    rates: np.ndarray

    @classmethod
    def drawn(cls, rng):
        names = ["a", "b", "c"][: rng.integers(1, 4)]
        slopes, rates = (rng.uniform(1, 2, len(names)) / len(names) for _ in range(2))
        slopes *= 1.4

        def weighted(weights):
            return " + ".join(f"{weight:.6f} * {name}" for weight, name in zip(weights, names, strict=True))

        grids = rng.choice([None, None, 0.02, 0.05, 0.1], len(names))
        load = weighted(slopes * rng.uniform(0.8, 1.2, len(names)))
        failing = f"{load} + 0.01 * sqrt({rng.uniform(0.25, 0.6):.3f} - a)"
        model = rng.choice([None, load, load, failing])
        order = f"{rng.choice(['rate', weighted(rates)])} >= {rng.uniform(0.3, 1.2) * rates.sum() * 0.8:.4f}"
        definition = {
            "id": "mix",
            "inputs": {
                name: {"lower": 0, "upper": 1, "max_move": MAX_MOVE, "resolution": grid}
                for name, grid in zip(names, grids, strict=True)
            },
            "outputs": {"gain": {}, "load": {}, "rate": {}},
            "objective": {"maximize": "gain"},
            "constraints": {
                "capacity": {"expression": "load <= 1"},
                "order": {"expression": order, **LATER[rng.integers(len(LATER))]},
            },
            "start": dict.fromkeys(names, 0.2),
            "model": model and {"outputs": {"gain": " + ".join(names), "load": model, "rate": weighted(rates)}},
        }
        return cls(definition, slopes, rates)

    def true(self, inputs):
        x = np.array(list(inputs.values()))
        return {"gain": float(np.sum(x - 0.3 * x * x)), "load": float(self.slopes @ x), "rate": float(self.rates @ x)}


def operated(client, mix, rng):
    """The true load at each setpoint that is served or proposed. The mode changes at random."""
    path = f"/v1/plants/{mix.definition['id']}"
    ok(client.post("/v1/plants", json=mix.definition), 201)
    inputs, loads = mix.definition["start"], []
    for _ in range(MOVES):
        outputs = {name: rng.normal(value, NOISE) for name, value in mix.true(inputs).items()}
        ok(client.post(f"{path}/measurements", json={"inputs": inputs, "outputs": outputs}), 201)
        if rng.random() < 0.25:
            ok(client.patch(path, json={"mode": rng.choice(["auto", "auto", "advisory", "off"])}))
        setpoint = ok(client.get(f"{path}/setpoint"))
        if setpoint["proposal"]:
            loads.append(mix.true(setpoint["proposal"]["inputs"])["load"])
            ok(client.post(f"{path}/setpoints/{setpoint['id']}/approve", json={}))
            setpoint = ok(client.get(f"{path}/setpoint"))
        for name, value in setpoint["inputs"].items():
            grid = mix.definition["inputs"][name]["resolution"] or value or 1
            assert 0 <= value <= 1 and abs(value - inputs[name]) <= MAX_MOVE
            assert value / grid == pytest.approx(round(value / grid))
        inputs = setpoint["inputs"]
        loads.append(mix.true(inputs)["load"])
    assert not ok(client.get(f"{path}/events", params={"kind": "solve_failed"}))["items"]
    return np.array(loads)


@pytest.mark.slow
def test_the_first_limit_is_never_traded_for_a_later_one(server):
    runs = []
    for seed in range(50, 62):
        rng = np.random.default_rng(seed)
        mix = Mix.drawn(rng)
        mix.definition["id"] = f"mix-{seed}"
        runs.append(operated(server.client, mix, rng))
    for loads in runs:
        assert loads.max() <= 1 + 3 * NOISE
    assert np.mean(np.concatenate(runs) > 1) <= 0.03
    assert np.median([loads.max() for loads in runs]) > 0.95, "A plant that is never moved proves nothing."
