import time

import numpy as np
import pytest
from fastapi.testclient import TestClient
from scipy.integrate import solve_ivp

from plant_sim.dynamic.clock import KEPT_SCANS, RunningReactor
from plant_sim.dynamic.reactor import AUTOCORRELATION, SCAN, Reactor
from plant_sim.plants.williams_otto import rates_of_change, steady_state
from plant_sim.server import create_app


def run(reactor, scans):
    return [reactor.scan() for _ in range(scans)]


def test_it_lags_a_move_and_settles_at_the_steady_plants_check_values():
    reactor = Reactor()
    reactor.setpoints = {"F_B": 5, "T_r": 82}
    run(reactor, 10)
    assert abs(reactor.true_values()["X_G"] - 0.0705375) > 0.01
    run(reactor, 400)
    expected = {"F_B": 5, "T_r": 82, "profit": 59.6482, "X_A": 0.103757, "X_G": 0.0705375}
    assert reactor.true_values() == pytest.approx(expected, rel=1e-5)


def test_the_fastest_transient_matches_an_adaptive_solver():
    def slope(t, fractions):
        return rates_of_change(fractions, 4 + 2.9 * np.exp(-t / 15), 100 - 17 * np.exp(-t / 60))

    exact = solve_ivp(slope, (0, 20 * SCAN), steady_state(6.9, 83), rtol=1e-9, atol=1e-12).y[:, -1]
    reactor = Reactor()
    reactor.setpoints = {"F_B": 4, "T_r": 100}
    run(reactor, 20)
    assert [reactor.true_values()[name] for name in ("X_A", "X_G")] == pytest.approx(exact[[0, 5]], rel=0.01)


def test_noise_is_seeded_and_autocorrelated_and_instruments_drop_out():
    scans = run(Reactor(seed=1), 3000)
    assert scans[:50] == run(Reactor(seed=1), 50) != run(Reactor(seed=2), 50)
    good = np.array([scan["AI103.PV"] for scan in scans if scan["AI103.PV"] is not None])
    assert 0.002 < 1 - len(good) / len(scans) < 0.03
    assert good.mean() == pytest.approx(7.926, abs=0.02)
    assert good.std() == pytest.approx(0.1, rel=0.1)
    assert np.corrcoef(good[1:], good[:-1])[0, 1] == pytest.approx(AUTOCORRELATION, abs=0.05)


def test_the_clock_runs_the_scans_that_are_due_and_bounds_a_long_absence():
    now = [0.0]
    running = RunningReactor(0, speed=40, clock=lambda: now[0])
    now[0] = 5.2
    running.catch_up()
    running.catch_up()
    assert [scan.number for scan in running.scans] == list(range(11))
    assert (running.scans[10].time - running.scans[0].time).total_seconds() == pytest.approx(5)
    now[0] = 1e8
    running.catch_up()
    assert (len(running.scans), running.scans[-1].number) == (KEPT_SCANS, 2e8)


def test_over_http_samples_come_once_and_setpoints_are_checked():
    with TestClient(create_app()) as client:
        reactor = client.post("/v1/dynamic", json={"speed": 2000}).json()
        path = f"/v1/dynamic/{reactor['id']}"
        first = client.get(f"{path}/samples").json()
        time.sleep(0.03)
        second = client.get(f"{path}/samples", params={"cursor": first["next"]}).json()
        assert len(first["samples"]) + len(second["samples"]) == 5 * second["next"] > 5 * first["next"]
        assert reactor["definition"]["outputs"]["X_A"]["tag"] in {sample["tag"] for sample in first["samples"]}

        outlook = client.put(f"{path}/setpoints", json={"inputs": {"F_B": 5, "T_r": 82}}).json()
        assert outlook["objective"] == pytest.approx(59.6482, rel=1e-5)
        assert client.put(f"{path}/setpoints", json={"inputs": {"F_B": 50, "T_r": 82}}).status_code == 422
        assert client.delete(path).status_code == 204
        assert client.get(f"{path}/samples").status_code == 404
