"""What the letters beside a number, or under a header, are: a unit, a multiplier or part of a label."""

import re
from collections.abc import Collection

_UNIT = re.compile(
    r"[\[(].*[\])]|.*[%°].*|\S{1,6}/\S{1,6}|-+|deg ?[cfk]|[km]?(?:pa|bar|psi)[ag]?|[kmµ]?g|[kmc]m|m[23l]|[km]w|kwh|"
    r"ppm|ppb|rpm|hz|gpm|tph|ph|mol|min|sec|ma|eur|usd|units?|[ckfmlhstvaw$€]",
    re.IGNORECASE,
)
_UNIT_IN_WORDS = re.compile(
    r"(?:kilo|mega|milli)?(?:watt|volt|amp|ampere|ohm|ton|tonne|lit(?:re|er)|met(?:re|er)|gram|joule|pascal|hertz)s?|"
    r"(?:second|minute|hour|day|degree|gallon|barrel|pound|count|cycle|pulse)s?|celsius|fahrenheit|kelvin|percent|"
    r"grad|brix|torr|mmhg|inhg|inwc|mmwc|inch|feet|kcal|kvar|mvar|ppm[vw]|m*(?:[sa]cf[mhd]?|btu|bpd)|slpm|sccm",
    re.IGNORECASE,
)
# Some dashboards shorten 1020 to 1.02 K. These are units as well, or not, by the company they keep.
_MULTIPLIER_OR_UNIT = frozenset("KMGTBmnμ")
_MULTIPLIER = re.compile(r"k|(?i:mil|mio|mln|mn|bil|bn|mrd|tri|tsd|thousand|[mb]illion)\.?")
_PART_OF_LABEL = re.compile(r"[A-Z]|st|nd|rd|th")


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(text[:100]) is not None


def is_multiplier(suffix: str) -> bool:
    return _MULTIPLIER.fullmatch(suffix) is not None


def may_be_multiplier(suffix: str) -> bool:
    return suffix in _MULTIPLIER_OR_UNIT


def are_labels(suffixes: Collection[str]) -> bool:
    """Whether whole numbers that are followed by these are names, such as `1 INLET` or `2B`."""
    if any(len(suffix) > 1 and (is_unit(suffix) or _UNIT_IN_WORDS.fullmatch(suffix)) for suffix in suffixes):
        return False
    if len(suffixes) > 1:
        return all(_PART_OF_LABEL.fullmatch(suffix) or len(suffix) > 1 for suffix in suffixes)
    return any(len(suffix) > 3 and suffix.isalpha() and suffix[0].isupper() for suffix in suffixes)
