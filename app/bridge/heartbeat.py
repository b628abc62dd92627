"""The counter that the DCS's watchdog looks at."""

from app.bridge.dcs import Dcs
from app.bridge.journal import Journal

_COUNTER_WRAP = {"Boolean": 2, "SByte": 128, "Byte": 256}
_WRAP = 32_768  # fits a 16-bit register


class Heartbeat:
    def __init__(self, node: str, journal: Journal) -> None:
        self._node = node
        self._journal = journal
        self._unseen: int | None = None  # the latest count, if it was not there when read back

    async def beat(self, dcs: Dcs) -> None:
        node = self._node
        [now] = await dcs.read([node])
        if now.value is None:
            self._journal.warn("heartbeat", f"Cannot read the heartbeat {node} ({now.fault}).")
            return
        missed_before = self._unseen not in (None, now.value)
        count = (int(now.value) + 1) % _COUNTER_WRAP.get(now.kind, _WRAP)
        answer = (await dcs.write({node: (count, now.kind)})).get(node, "Good")
        [after] = await dcs.read([node])
        self._unseen = None if after.value == count else count
        # A slow server has until the next beat to show it.
        if self._unseen is not None and (missed_before or not answer.startswith("Good")):
            self._journal.warn("heartbeat", f"The DCS does not take the heartbeat {node} (answered {answer}).")
        else:
            self._journal.forget("heartbeat")
