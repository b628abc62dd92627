"""The settling time that some data supports, and the reason in words."""

from collections.abc import Sequence

from app.historian.advice import rounding
from app.historian.advice.lags import responses
from app.historian.steady.grid import Track
from app.historian.steady.status import duration

CANNOT_TELL = "This data cannot tell the settling time."
_MOST_NAMED = 5
_MEND = "Set it from a step test, or from what you know of the process."


def settling_time(tracks: Sequence[Track]) -> tuple[int | None, str]:
    """In microseconds; None if the data cannot tell."""
    found = responses(tracks)
    slowest = max((each for each in found if each.is_sure), key=lambda each: each.settling, default=None)
    length = rounding.duration_above(slowest.settling) if slowest else 0
    doubtful = max((each for each in found if not each.is_sure), key=lambda each: each.shortest, default=None)
    if doubtful and (slowest is None or doubtful.shortest > length):
        between = f"{duration(doubtful.shortest)} to {duration(doubtful.longest)}"
        return None, f"{doubtful.output} follows {doubtful.cause} in anything from {between}. {CANNOT_TELL} {_MEND}"
    if slowest is None:
        return None, f"No output clearly follows the inputs, twice or more. {CANNOT_TELL} {_MEND}"
    why = f"{slowest.output} is the slowest to settle: {duration(slowest.settling)} after a move of {slowest.cause}."
    timed = {each.output for each in found if each.is_sure}
    if untimed := [t.channel.name for t in tracks if t.channel.is_output and t.channel.name not in timed]:
        names = ", ".join(untimed[:_MOST_NAMED]) + ", ..." * (len(untimed) > _MOST_NAMED)
        why += f" The data gives no time for {names}. Lengthen it if you know of a slower one."
    return length, why
