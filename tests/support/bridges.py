"""The bridge's writer, driven one exchange at a time, on the plant of the scripted DCS."""

import asyncio
from contextlib import contextmanager

from app.bridge.dcs import open_session
from app.bridge.journal import Journal
from app.bridge.writer import Writer

INPUTS = {"F": {"lower": 400, "upper": 2000, "max_move": 200}, "T": {"lower": 60, "upper": 100, "max_move": 10}}
OLD, NEW = [1000, 80], [1100, 88]


def setpoint(number=1, **inputs):
    point = {"F": NEW[0], "T": NEW[1], **inputs}
    return {
        "id": number,
        "mode": "auto",
        "stale": False,
        "expires_at": "2999-01-01T00:00Z",
        "inputs": point,
        "reason": "",
    }


@contextmanager
def exchanges(config, inputs=INPUTS, *, mover=None, pins=None):
    """Gives a function that offers a setpoint, if it gets one, and then beats. All in one session."""

    async def session():
        async with open_session(config.opcua, pins) as dcs:
            writer = Writer(config, dcs, Journal(), mover)
            while True:
                if offered := (yield):
                    await writer.offer(offered, inputs)
                await writer.beat()

    async def step(awaitable):
        await awaitable

    with asyncio.Runner() as runner:
        steps = session()
        runner.run(step(anext(steps)))
        try:
            yield lambda offered=None: runner.run(step(steps.asend(offered)))
        finally:
            runner.run(step(steps.aclose()))
