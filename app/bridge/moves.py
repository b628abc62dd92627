"""A move as it is really written, and what the values that the DCS holds afterwards say of it. No I/O."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from app.bridge.dcs import Reading, representable
from app.bridge.errors import BridgeError
from app.bridge.orders import Order, Target, check_move, is_within_reach

Held = Mapping[str, Reading]
"""Each node, as it was read."""

# After these the value will not come. After any other answer, BadTimeout too, it still may.
_REFUSALS = (
    "BadInvalidState",
    "BadNodeIdUnknown",
    "BadNotWritable",
    "BadOutOfRange",
    "BadTypeMismatch",
    "BadUserAccessDenied",
    "BadWriteNotSupported",
)


@dataclass(frozen=True)
class Step:
    """One node's part in a move."""

    target: Target
    kind: str
    old: float
    new: float

    @property
    def node(self) -> str:
        return self.target.node

    def has_arrived(self, held: Held) -> bool:
        return self.target.matches(held[self.node].value, self.new)

    def is_back(self, held: Held) -> bool:
        return self.target.matches(held[self.node].value, self.old)


@dataclass
class Move:
    setpoint_id: int
    reason: str
    steps: list[Step]
    answers: dict[str, str] = field(default_factory=dict)
    """For each node that was not answered with a plain Good."""

    def has_arrived(self, held: Held) -> bool:
        return all(step.has_arrived(held) for step in self.steps)

    def is_back(self, held: Held) -> bool:
        return all(step.is_back(held) for step in self.steps)

    def is_refused(self, step: Step) -> bool:
        return self.answers.get(step.node) in _REFUSALS

    def is_decided(self, held: Held) -> bool:
        """Whether it is of no use to wait longer."""
        missing = [step for step in self.steps if not step.has_arrived(held)]
        clamped = [step for step in missing if self.answers.get(step.node) == "GoodClamped" and not step.is_back(held)]
        return not missing or bool(clamped) or any(map(self.is_refused, missing))

    def describe_failure(self, held: Held) -> str:
        missing = [step for step in self.steps if not step.has_arrived(held)]
        verb = "refused" if any(map(self.is_refused, missing)) else "did not take"
        details = "; ".join(
            f"{describe([step], held)} where {step.new:.6g} was sent, answered {self.answers.get(step.node, 'Good')}"
            for step in missing
        )
        return f"The DCS {verb} setpoint {self.setpoint_id} ({details})."


def describe(steps: Iterable[Step], held: Held) -> str:
    def shown(reading: Reading) -> str:
        return f"unknown ({reading.fault})" if reading.value is None else f"{reading.value:.6g}"

    return ", ".join(f"{step.target.name} = {shown(held[step.node])}" for step in steps)


def number_in(node: str, reading: Reading) -> float:
    """What a node holds, if it is one to which a setpoint can be written."""
    if reading.value is None or not reading.holds_number:
        raise BridgeError(f"{node} does not hold a good number ({reading.fault or reading.kind}).")
    return reading.value


def step_for(order: Order, present: Reading, position: float | None) -> Step:
    """`present` is the setpoint node's reading, and `position` is where the input is measured."""
    old = number_in(order.node, present)
    check_move(order, position)
    is_a_stop = order.is_stopped_at(order.value)
    bounds = (order.value, order.value) if is_a_stop else (order.lower, order.upper)
    nearest = representable(order.value, *bounds, present.kind)
    if nearest is None:
        raise BridgeError(f"{order.node} is a {present.kind}, which cannot hold {order.name} = {order.value:g}.")
    if position is None or is_a_stop or order.is_stopped_at(position) or is_within_reach(order, position, nearest):
        return Step(order, present.kind, old, nearest)
    # Rounding has made the move too long, so it is rounded towards the plant instead.
    lower, upper = sorted((position, order.value))
    shorter = representable(order.value, max(lower, order.lower), min(upper, order.upper), present.kind)
    if shorter is None or shorter == old:
        raise BridgeError(
            f"As {present.kind}, {order.name} = {order.value:g} becomes {nearest:g}, which is further than max_move "
            "from the plant. Give the input a `resolution`, and a max_move of at least that."
        )
    return Step(order, present.kind, old, shorter)
