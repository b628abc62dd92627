"""Objectives that are rates, such as EUR/h."""

import re

SECONDS_PER = {"s": 1.0, "min": 60.0, "h": 3600.0, "hr": 3600.0, "d": 86_400.0, "day": 86_400.0}


def split_rate(unit: str | None) -> tuple[str | None, float | None]:
    """`EUR/h` as EUR and 3600, and `kW` as kWh and 3600. None for a unit that is no rate."""
    if power := re.fullmatch(r"\s*([kMG]?W)\s*", unit or ""):
        return f"{power[1]}h", SECONDS_PER["h"]
    match = re.fullmatch(r"(.*)/\s*([a-z]+)", (unit or "").strip(), re.DOTALL)
    return (match[1].strip() or None, SECONDS_PER[match[2]]) if match and match[2] in SECONDS_PER else (unit, None)


def seconds_per(unit: str | None) -> float:
    """The time in which the objective adds up to one of its amounts: an hour, unless its unit says."""
    return split_rate(unit)[1] or SECONDS_PER["h"]
