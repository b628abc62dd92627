"""A kiln that is never waited for: more feed pays, and heats it with a lag. It talks to a service over HTTP."""

from datetime import UTC, datetime, timedelta

import numpy as np

from tests.support.reactor import ok

SETTLING, SAMPLE, LIMIT = 800.0, 10.0, 80.0
STEP = SETTLING / 8
LONG_AGO = datetime(2025, 3, 3, tzinfo=UTC)
_TIME = SAMPLE * np.arange(1, 801)


def lag(settling=SETTLING):
    return 1 - np.exp(-4 * _TIME / settling)


def ringing():
    """It overshoots by half."""
    return 1 - np.exp(-4 * _TIME / SETTLING) * np.cos(18 * _TIME / SETTLING)


def definition(plant_id, timing=None, limit=None, **more):
    return {
        "id": plant_id,
        "inputs": {"feed": {"lower": 0, "upper": 10, "max_move": 1}},
        "disturbances": {"load": {"nominal": 0, "lower": -2, "upper": 2}},
        "outputs": {"heat": {"unit": "degC"}},
        "objective": {"maximize": "feed", "unit": "t/h"},
        "constraints": {"hot": {"expression": f"heat <= {LIMIT}", **(limit or {})}},
        "model": {"outputs": {"heat": "55 + 3*feed + 2*load"}},
        "start": {"feed": 3},
        "steady_state": {"learn_from": "transients", "settling_time": SETTLING, "window": 200} | (timing or {}),
        "stale_after": 3e8,
    } | more


class Kiln:
    """At rest its heat is 50 + 4 feed + 3 load, so with no load the best feed is 7.5."""

    def __init__(self, client, plant_id, response=None, load=lambda seconds: 0 * seconds, start=LONG_AGO, **parts):
        self.client, self.path, self.start, self.load = client, f"/v1/plants/{plant_id}", start, load
        self._pulses = np.diff(lag() if response is None else response, prepend=0)
        self._rng = np.random.default_rng(0)
        self.feed, self.feeds, self.heats, self._at_rest = 3.0, [], [], [62.0] * len(_TIME)
        self.analyser = lambda heat: heat
        if client is not None:
            ok(client.post("/v1/plants", json=definition(plant_id, **parts)), 201)

    def samples(self, steps=1):
        """Run on for so many steps."""
        seconds = SAMPLE * (len(self.heats) + np.arange(round(steps * STEP / SAMPLE)))
        made = []
        for second, load in zip(seconds.tolist(), self.load(seconds).tolist(), strict=True):
            self.heats.append(float(self._pulses @ self._at_rest[: -len(_TIME) - 1 : -1]) / self._pulses.sum())
            self._at_rest.append(50 + 4 * self.feed + 3 * load)
            self.feeds.append(self.feed)
            values = {"feed": self.feed, "load": load, "heat": self.analyser(self.heats[-1] + 0.2 * self._rng.normal())}
            time = (self.start + timedelta(seconds=second)).isoformat()
            made += [{"tag": tag, "time": time, "value": value} for tag, value in values.items()]
        return made

    def send(self, steps=1):
        return ok(self.client.post(f"{self.path}/samples", json={"samples": self.samples(steps)}))

    def get(self, route="", **query):
        return ok(self.client.get(f"{self.path}{route}", params=query))

    def items(self, route):
        return self.get(f"/{route}", limit=1000)["items"]

    def run(self, steps):
        """In closed loop. Gives the setpoints."""
        if not self.heats:
            self.send(1.1)  # a step is over once a later sample has come
        setpoints = []
        for _ in range(steps):
            setpoints.append(self.get("/setpoint", wait=120))
            self.feed = setpoints[-1]["inputs"]["feed"]
            self.send()
        return setpoints

    @property
    def time_past(self):
        return np.mean(np.array(self.heats) > LIMIT)


def swinging(period, size=1.0):
    return lambda seconds: size * np.sin(2 * np.pi * seconds / period)


def export(steps=160):
    """A historian's file in which the load never rests, and an operator moves the feed now and then."""
    kiln, samples = Kiln(None, "", load=lambda seconds: swinging(1900)(seconds) + swinging(730, 0.5)(seconds)), []
    for feed in np.random.default_rng(1).uniform(3, 6, steps // 10):
        kiln.feed = float(feed)
        samples += kiln.samples(10)
    rows = (samples[first : first + 3] for first in range(0, len(samples), 3))
    return "time,feed,load,heat\n" + "".join(
        f"{row[0]['time']},{','.join(str(s['value']) for s in row)}\n" for row in rows
    )
