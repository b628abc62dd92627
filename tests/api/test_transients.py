"""A plant that learns from transients, through the service. Promises are checked against the true kiln."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from app.plant.signals import to_seconds
from plant_sim.catalog import get_plant
from tests.support.commands import local_rto
from tests.support.kiln import LIMIT, SAMPLE, SETTLING, STEP, Kiln, definition, export, lag, ringing, swinging
from tests.support.reactor import ok, refusal

CSV = {"Content-Type": "text/csv"}


def kinds(items):
    return [item["kind"] for item in items]


def test_it_follows_a_swinging_load_within_the_limit_and_replays_exactly(server, plant_id):
    kiln = Kiln(server.client, plant_id, load=swinging(4 * SETTLING))
    setpoints = kiln.run(48)

    assert kiln.time_past <= 0.03
    assert np.mean(kiln.heats[-160:]) > LIMIT - 1.2
    assert np.ptp(kiln.feeds[-320:]) > 1.2  # the load is worth 1.5 of feed from crest to trough
    assert not [alarm for setpoint in setpoints for alarm in setpoint["alarms"]]
    errors = [error["z"] for error in kiln.get("/diagnostics")["constraints"]["hot"]["recent_errors"]]
    assert 0.5 < np.std(errors) < 1.4
    assert "no differences" in local_rto(server.database_url, "replay", plant_id, "--tolerance", "0").stdout

    report = kiln.get("/report")
    earned = (np.array(kiln.feeds[20:]) - 3).sum() * SAMPLE / 3600
    assert kiln.get("/report", to=kiln.items("measurements")[-1]["time"])["benefit"]["total"]["mean"] == pytest.approx(
        earned, rel=0.06
    )
    assert report["seconds_past_limit"]["hot"] <= 2 * STEP


def test_the_overshoot_of_a_ringing_plant_with_a_table_for_a_model_stays_within_the_limit(server, plant_id):
    rows = [{"feed": feed, "load": load, "heat": 55 + 3 * feed + 2 * load} for feed in range(11) for load in (-2, 0, 2)]
    kiln = Kiln(server.client, plant_id, response=ringing(), model={"rows": rows})
    kiln.run(40)
    assert max(kiln.heats) < LIMIT + 0.3
    assert kiln.time_past <= 0.03
    assert kiln.feed > 7.2


def test_it_shows_where_the_heat_is_heading_and_its_step_response(server, plant_id):
    kiln = Kiln(server.client, plant_id)
    assert kiln.get("/dynamics") == {"settling_time": None, "outputs": {}}
    ok(server.client.post(f"{kiln.path}/samples", content=export(), headers=CSV))

    setpoint, dynamics = kiln.get("/setpoint", wait=120), kiln.get("/dynamics")
    heat, load = dynamics["outputs"]["heat"], kiln.get()["state"]["disturbances"]["load"]
    assert heat["at_rest"]["mean"] == pytest.approx(50 + 4 * setpoint["inputs"]["feed"] + 3 * load, abs=0.4)
    assert heat["heading"][-1]["mean"] == pytest.approx(heat["at_rest"]["mean"], abs=0.2)
    for name, gain in (("feed", 4), ("load", 3)):
        response = heat["responses"][name]
        true = [gain * response["step"] * (1 - np.exp(-4 * point["seconds"] / SETTLING)) for point in response["way"]]
        assert [point["mean"] for point in response["way"]] == pytest.approx(true, abs=0.12 * abs(true[-1]))
    assert dynamics["settling_time"]["shown"] == pytest.approx(SETTLING, rel=0.3)
    assert setpoint["status"] == "optimizing"  # the history has taught it enough to need no probe


@pytest.mark.parametrize("factor", [1 / 3, 3])
def test_a_settling_time_that_the_data_contradicts_is_reported_with_a_better_one(server, plant_id, factor):
    kiln = Kiln(server.client, plant_id, timing={"settling_time": factor * SETTLING, "window": 60})
    ok(server.client.post(f"{kiln.path}/samples", content=export(), headers=CSV))
    assert kinds(kiln.get("/setpoint", wait=120)["alarms"]) == ["settling_time_short"] * (factor < 1)
    [event] = kiln.get("/events", kind="settling_time_contradicted")["items"]
    assert kiln.get("/diagnostics")["settling_time"]["note"] == event["message"]
    better = event["message"].split("settling_time to ")[1].rstrip(".")
    assert to_seconds(better) == pytest.approx(SETTLING, rel=0.35)

    ok(server.client.patch(kiln.path, json={"steady_state": {"settling_time": better}}))
    assert kiln.get("/diagnostics")["settling_time"]["note"] is None
    assert kiln.get("/setpoint", wait=120)["alarms"] == []


def test_the_setpoint_waits_for_move_every_unless_a_limit_needs_it_and_waiting_is_no_event(server, plant_id):
    kiln = Kiln(server.client, plant_id, timing={"move_every": 4 * STEP}, load=lambda seconds: 1.0 * (seconds > 4550))
    setpoints = kiln.run(52)

    moves = [index for index, (a, b) in enumerate(pairwise(setpoints), 1) if a["inputs"] != b["inputs"]]
    early = [index for before, index in pairwise(moves) if index - before < 4]
    assert early, "the step in the load cannot wait"
    for index in early:
        assert "sooner than move_every, to protect hot" in setpoints[index]["reason"]
        assert setpoints[index]["inputs"]["feed"] < setpoints[index - 1]["inputs"]["feed"]
    assert "The next move is due in 5 min" in setpoints[moves[0] + 1]["reason"]
    assert max(kiln.heats) < LIMIT + 1.5

    logged = kinds(kiln.items("events"))
    assert "measurements_added" not in logged
    assert logged.count("setpoint_issued") <= len(moves) + 4


def test_a_proposal_stays_open_while_readings_come_and_lapses_when_it_is_no_longer_safe(api, plant_id):
    kiln = Kiln(api, plant_id, mode="advisory", load=lambda seconds: 1.9 * (seconds > 3600))
    first, *later = kiln.run(4)
    assert {str(setpoint["proposal"]["inputs"]) for setpoint in later} == {str(first["proposal"]["inputs"])}
    assert kinds(kiln.items("events")).count("move_proposed") == 1

    # One more reading has come, which no step has seen.
    approved = ok(api.post(f"{kiln.path}/setpoints/{first['id']}/approve"))
    assert approved["inputs"] == first["proposal"]["inputs"]
    assert ok(api.post(f"{kiln.path}/setpoints/{first['id']}/approve"))["inputs"] == approved["inputs"]

    kiln.feed = approved["inputs"]["feed"]
    while (proposed := kiln.run(3)[-1])["proposal"]["inputs"]["feed"] < 6.5:
        kiln.feed = ok(api.post(f"{kiln.path}/setpoints/{proposed['id']}/approve"))["inputs"]["feed"]
    assert len(kiln.heats) * SAMPLE < 3600
    kiln.send(38 - len(kiln.heats) * SAMPLE // STEP)
    assert api.post(f"{kiln.path}/setpoints/{proposed['id']}/approve").status_code == 409
    assert kiln.get("/setpoint")["proposal"]["inputs"]["feed"] < 6.1


def test_a_rejection_of_an_older_copy_of_the_proposal_brings_another_at_once(server, plant_id):
    kiln = Kiln(server.client, plant_id, mode="advisory", timing={"move_every": "1 h"})
    first = kiln.run(3)[0]
    ok(server.client.post(f"{kiln.path}/setpoints/{first['id']}/reject", json={"reason": "Not that way"}))
    assert kiln.get("/setpoint")["proposal"]["inputs"] != first["proposal"]["inputs"]


def test_a_plant_that_finds_no_steady_state_says_so_until_it_learns_from_transients(api, plant_id):
    kiln = Kiln(api, plant_id, timing={"learn_from": "steady"}, load=swinging(1900))
    kiln.send(39)
    assert kiln.get("/setpoint")["alarms"] == []
    kiln.send(2)
    [alarm] = kiln.get("/setpoint")["alarms"]
    assert alarm["kind"] == "no_steady_state"
    assert "load" in alarm["message"]
    assert "steady_state.learn_from to transients" in alarm["message"]
    kiln.send(2)
    assert kinds(kiln.get()["state"]["alarms"]) == ["no_steady_state"]

    ok(api.patch(kiln.path, json={"steady_state": {"learn_from": "transients"}}))
    assert kiln.get("/setpoint")["alarms"] == []
    assert kiln.send(2)["steady_state"]["waiting_for"].startswith("Learning on the move")
    assert kinds(kiln.items("events")).count("alarm_raised") == 1


def test_samples_that_give_no_reading_raise_an_alarm_that_names_the_silent_tag(server, plant_id):
    kiln = Kiln(server.client, plant_id)
    samples = [sample for sample in kiln.samples(42) if sample["tag"] != "load"]
    ok(server.client.post(f"{kiln.path}/samples", json={"samples": samples}))
    [alarm] = kiln.get()["state"]["alarms"]
    assert alarm["kind"] == "no_readings"
    assert "No samples of load have arrived" in alarm["message"]


def test_the_dry_run_recommends_transients_and_an_export_of_readings_teaches_another_plant(server, plant_id):
    kiln = Kiln(server.client, plant_id, timing={"learn_from": "steady"})
    sent = {"content": export(), "headers": CSV}
    advice = ok(server.client.post(f"{kiln.path}/samples", params={"dry_run": True, "advise": True}, **sent))["advice"]
    assert advice["patch"]["steady_state"]["learn_from"] == "transients"
    ok(server.client.patch(kiln.path, json=advice["patch"]))
    assert ok(server.client.post(f"{kiln.path}/samples", **sent))["measurements"] == advice["suggested"]["readings"]

    twin = Kiln(server.client, f"{plant_id}-twin")
    own = server.client.get(f"{kiln.path}/measurements", headers={"Accept": "text/csv"}).content
    ok(server.client.post(f"{twin.path}/samples", content=own, headers=CSV))
    response = twin.get("/dynamics")["outputs"]["heat"]["responses"]["feed"]
    assert response["at_rest"]["mean"] / response["step"] == pytest.approx(4, rel=0.1)


@pytest.mark.slow
def test_a_limit_on_a_rolling_mean_lets_the_crests_pass_and_keeps_the_mean(server, plant_id):
    window = 4 * SETTLING
    start = datetime.now(UTC) - timedelta(seconds=130 * STEP)
    kiln = Kiln(server.client, plant_id, lag(), swinging(window / 2, 1.5), start, limit={"averaged_over": window})
    setpoints = kiln.run(96)

    means = np.convolve(kiln.heats, np.ones(round(window / SAMPLE)) * SAMPLE / window, "valid")
    assert np.mean(means > LIMIT) <= 0.03
    assert means[-320:].mean() > LIMIT - 0.6
    assert np.mean(np.array(kiln.heats[-320:]) > LIMIT + 1) > 0.2
    assert setpoints[-1]["predicted"]["constraints"]["hot"]["margin"] == pytest.approx(LIMIT - means[-1], abs=0.5)
    assert not [alarm for setpoint in setpoints for alarm in setpoint["alarms"]]
    assert kiln.get()["state"]["limits_broken"] == []
    assert kiln.get("/report")["seconds_past_limit"]["hot"] == 0

    # An operator overrules it, and both the alarm and the report go by the mean.
    kiln.feed, past_since = 9.0, len(kiln.heats)
    kiln.send(9)
    assert "on average over the last" in kiln.get("/setpoint")["alarms"][0]["message"]
    means = np.convolve(kiln.heats, np.ones(round(window / SAMPLE)) * SAMPLE / window, "valid")
    true = SAMPLE * np.sum(means[past_since - len(kiln.heats) :] > LIMIT)
    until = kiln.items("measurements")[-1]["time"]
    assert kiln.get("/report", to=until)["seconds_past_limit"]["hot"] == pytest.approx(true, abs=2.5 * STEP)


def test_transients_need_a_settling_time_and_a_plant_that_is_no_batch(server, plant_id):
    timeless = definition(plant_id, {"settling_time": None})
    assert "needs a settling_time" in server.client.post("/v1/plants", json=timeless).json()["detail"]
    batch = get_plant("photobioreactor").definition() | {"id": plant_id, "steady_state": definition("")["steady_state"]}
    refusal(server.client.post("/v1/plants", json=batch), 422, "steady_state.learn_from")


def overridden(kiln, steps):
    """Runs until an alarm, overrides it, and gives the setpoints of so many steps more."""
    for _ in range(12):
        if alarms := kiln.get("/setpoint", wait=120)["alarms"]:
            ok(kiln.client.post(f"{kiln.path}/alarms/accept", json={"kind": alarms[0]["kind"], "variable": "heat"}))
            return kiln.run(steps)
        kiln.run(1)
    raise AssertionError("No alarm came.")


@pytest.mark.slow
def test_a_dead_analysers_fall_and_repair_are_not_taken_for_a_response(server, plant_id):
    kiln, rng = Kiln(server.client, plant_id), np.random.default_rng(1)
    kiln.run(16)
    kiln.analyser = lambda _: 0.5 + 0.01 * rng.normal()
    assert "does not respond" in overridden(kiln, 16)[-1]["reason"]
    kiln.analyser = lambda heat: heat
    assert kiln.run(6)[-1]["alarms"] == []
    assert kiln.time_past == 0 and max(kiln.feeds) <= 7.5


@pytest.mark.slow
def test_a_wild_last_reading_does_not_hold_a_plant_that_goes_on_without_its_analyser(server, plant_id):
    kiln = Kiln(server.client, plant_id)
    kiln.run(16)
    kiln.analyser = lambda heat: heat + 6
    kiln.run(1)
    kiln.analyser = lambda _: None
    assert overridden(kiln, 2)[-1]["status"] != "holding"
    assert kiln.time_past == 0
