"""A vector whose elements differ in their bounds, steps and noise."""

import random

import numpy as np
import pytest

from tests.support.heater import Heater
from tests.support.reactor import ok, refusal

LOWER, UPPER, MAX_MOVE, RESOLUTION = [15, 15, 40, 20], [70, 60, 40, 70], [5, 2, 1, 8], [0.5, 0.25, 1, 0.5]
STEAM = {"lower": LOWER, "upper": UPPER, "max_move": MAX_MOVE, "resolution": RESOLUTION, "size": 4}
CURVATURE = np.array([0.004, 0.008, 0.005, 0.004])


def boilers(plant_id, steam=STEAM, noise="0.1%"):
    return {
        "id": plant_id,
        "inputs": {"steam": steam},
        "outputs": {"fuel": {"size": 4, "noise": noise}},
        "objective": {"minimize": "sum(fuel)", "name": "fuel"},
        "constraints": {"header": {"expression": "sum(steam) == 190"}},
        "start": {"steam": [40, 55, 40, 55]},
    }


def test_each_element_keeps_to_its_own_numbers_in_every_mode(server, plant_id):
    ok(server.client.post("/v1/plants", json=boilers(plant_id)), 201)
    plant, rng, before = Heater(server.client, plant_id), random.Random(0), np.array([40, 55, 40, 55])
    for _ in range(30):
        setpoint = plant.setpoint()
        steam = np.array(setpoint["inputs"]["steam"])
        assert (steam >= LOWER).all() and (steam <= UPPER).all() and (abs(steam - before) <= MAX_MOVE).all()
        assert not ((steam - LOWER) % RESOLUTION).any() and steam.sum() == 190 and not setpoint["alarms"]
        fuel = [rng.gauss(value, 0.001 * value) for value in 0.6 * steam + CURVATURE * steam**2]
        plant.measure({"inputs": setpoint["inputs"], "outputs": {"fuel": fuel}})
        before = steam
    assert steam == pytest.approx([60, 30, 40, 60], abs=4)
    for mode in ("advisory", "off"):
        plant.patch(mode=mode)
        assert plant.setpoint()["inputs"]["steam"] == before.tolist()
    assert "15 to 60" in refusal(plant.limit(**{"steam[1]": {"upper": 65}}), 422, "steam[1].upper")
    ok(plant.limit(steam={"upper": 65}))


@pytest.mark.parametrize(("noise", "sd"), [("2%", 1.6), ([0.1, "0.5 %", 0.1, 0.3], 0.52)])
def test_noise_may_be_a_share_of_the_reading(server, plant_id, noise, sd):
    ok(server.client.post("/v1/plants", json=boilers(plant_id, noise=noise)), 201)
    plant = Heater(server.client, plant_id)
    for move in range(-3, 4):
        steam = [40 + move, 55 - move, 40, 55]
        plant.measure({"inputs": {"steam": steam}, "outputs": {"fuel": [1, 80, 1, 1]}})
    plant.setpoint()
    assert ok(plant.get("/diagnostics"))["objective"]["noise"] == pytest.approx(sd, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "field", "advice"),
    [
        ({"steam": STEAM | {"upper": [70, 60]}}, "inputs.steam", "upper is a list of 2. Give 4 numbers"),
        ({"steam": STEAM | {"size": None}}, "inputs.steam", "add size: 4"),
        ({"steam": STEAM | {"lower": [15, 65, 40, 20]}}, "inputs.steam", "lower (65) is above upper (60)"),
        ({"steam": STEAM | {"max_move": [5, 0, 1, 8]}}, "inputs.steam.max_move.1", "greater than 0"),
        ({"steam": STEAM | {"upper": [70, 50, 40, 70]}}, "start.steam", "15 to 50"),
        ({"noise": "0,3%"}, "outputs.fuel.noise", "as in 0.3%"),
        ({"noise": [1, 2]}, "outputs.fuel", "noise is a list of 2"),
    ],
)
def test_a_list_that_does_not_fit_is_refused(server, plant_id, changes, field, advice):
    assert advice in refusal(server.client.post("/v1/plants", json=boilers(plant_id, **changes)), 422, field)
