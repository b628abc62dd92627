"""Makes a move whole or not at all. The answer to a write proves nothing, so only what is read back counts."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from app.bridge.config import BridgeConfig
from app.bridge.connection import cause_of
from app.bridge.dcs import Dcs, Reading
from app.bridge.errors import BridgeError
from app.bridge.journal import Journal
from app.bridge.moves import Held, Move, Step, describe

_LOOKS = 20  # in `confirm_within`
_LONGEST_PAUSE = 0.5


def is_permission(enable: Reading) -> bool:
    """Any other number may be a state such as "fault", so only 1 is permission."""
    return enable.value == 1


class Mover:
    """Outlives a session, since the connection may drop between a write and its reading back."""

    def __init__(self, config: BridgeConfig, journal: Journal) -> None:
        self._enable = str(config.enable)
        self._patience = config.confirm_within
        self._journal = journal
        self._unsettled: Move | None = None
        self._failed: Move | None = None
        self._outstanding: list[Step] = []  # of the failed move: neither refused nor seen, so they may yet arrive

    @property
    def is_obeyed(self) -> bool:
        return self._unsettled is None and self._failed is None

    async def make(self, dcs: Dcs, move: Move) -> bool:
        """Returns whether the DCS got the move, whatever it made of it. One that it never got can be sent again."""
        self._unsettled = move
        was_answered = True
        try:
            move.answers = await dcs.write({step.node: (step.new, step.kind) for step in move.steps})
        except BridgeError as error:  # some or all of it may have been applied even so
            was_answered = False
            move.answers = {step.node: cause_of(error.__cause__ or error) for step in move.steps}
        held = await self._watch(dcs, move, until=move.is_decided)
        await self._settle(dcs, move, held)
        return was_answered or move.has_arrived(held) or not move.is_back(held)

    async def follow_up(self, dcs: Dcs) -> None:
        """See what has become of a move that was cut off or that failed."""
        if move := self._unsettled:
            await self._settle_after_a_gap(dcs, move, await self._look(dcs, move))
        elif move := self._failed:
            await self._review(dcs, move, await self._look(dcs, move))

    async def _settle(self, dcs: Dcs, move: Move, held: Held) -> None:
        if move.has_arrived(held):
            self._succeed(move, held)
            return
        # A value that has not shown up may be on its way, so the old one is sent after it too.
        touched = [step for step in move.steps if not (move.is_refused(step) and step.is_back(held))]
        outcome = await self._put_back(dcs, move, touched, held)
        self._fail(move, f"{move.describe_failure(held)} {outcome}")
        self._outstanding = [step for step in touched if not step.has_arrived(held)]

    async def _settle_after_a_gap(self, dcs: Dcs, move: Move, held: Held) -> None:
        if all(step.has_arrived(held) or step.is_back(held) for step in move.steps):
            await self._settle(dcs, move, held)
            return
        # An operator may have stepped in since.
        cut_off = f"The connection was lost while setpoint {move.setpoint_id} was written."
        self._fail(move, f"{cut_off} The DCS now holds {describe(move.steps, held)}: check the plant.")

    async def _review(self, dcs: Dcs, move: Move, held: Held) -> None:
        enable = held[self._enable]
        if move.has_arrived(held):
            self._succeed(move, held)
        elif late := [step for step in self._outstanding if step.has_arrived(held)]:
            outcome = await self._put_back(dcs, move, late, held)
            self._outstanding = [step for step in self._outstanding if step not in late]
            arrival = f"{describe(late, held)} of setpoint {move.setpoint_id} arrived late. Raise `confirm_within`."
            self._journal.warn("writing", f"{arrival} {outcome}")
        elif enable.value is not None and not is_permission(enable):
            self._failed = None  # the DCS has taken over, and may need a heartbeat before it hands back

    async def _put_back(self, dcs: Dcs, move: Move, steps: list[Step], held: Held) -> str:
        """Half a move is a point that nobody has checked. Returns the outcome, for the log."""
        if steps and is_permission(held[self._enable]):
            with suppress(BridgeError):  # the reading tells
                await dcs.write({step.node: (step.old, step.kind) for step in steps})
            held = await self._watch(dcs, move, until=lambda now: all(step.is_back(now) for step in steps))
        if move.is_back(held):
            return "The old values stand."
        stuck = ", ".join(step.target.name for step in move.steps if not step.is_back(held))
        why = "" if is_permission(held[self._enable]) else " with the enable tag off"
        return f"{stuck} could not be put back{why}: check the plant. The DCS holds {describe(move.steps, held)}."

    async def _watch(self, dcs: Dcs, move: Move, *, until: Callable[[Held], bool]) -> Held:
        deadline = time.monotonic() + self._patience
        while True:
            is_last_look = time.monotonic() >= deadline
            held = await self._look(dcs, move)
            if until(held) or is_last_look:
                return held
            await asyncio.sleep(min(self._patience / _LOOKS, _LONGEST_PAUSE))

    async def _look(self, dcs: Dcs, move: Move) -> Held:
        return await dcs.read_each([*(step.node for step in move.steps), self._enable])

    def _succeed(self, move: Move, held: Held) -> None:
        self._unsettled = self._failed = None
        self._journal.forget("writing")
        self._journal.note("writing", f"Wrote setpoint {move.setpoint_id}: {describe(move.steps, held)}. {move.reason}")

    def _fail(self, move: Move, message: str) -> None:
        self._unsettled, self._failed, self._outstanding = None, move, []
        self._journal.warn("writing", message)
