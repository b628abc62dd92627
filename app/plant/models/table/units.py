"""Whether two spellings name the same unit. Nothing is converted."""

import re

_SAME_WORD = {"hr": "h", "hour": "h", "sec": "s", "celsius": "c", "kelvin": "k", "percent": "%", "pct": "%"}
_SAME_WORD |= {"tonne": "t", "day": "d"}
_WHOLE = ("-", "1")
_PART_OF_A_WHOLE = re.compile(r".*[%‰].*|pp[mb][vw]?")
_AMOUNT = r"[km]?g|t|lbm?|k?g?mole?|lbmol|[ns]?m3|m?l|gal|bbl|ft3"
_KINDS = [
    re.compile(pattern)
    for pattern in (
        r"(?:[kmg]|milli)?w|hp|(?:m*btu|[kmg]?j|[kg]?cal)/(?:s|min|h|d)",
        r"[kmg]?(?:j|wh|cal)|m*btu",
        r"(?:[hkm]|milli)?(?:pa|bar|psi)[ag]?|atm|mmhg|torr",
        r"[ckf]",
        rf"(?:{_AMOUNT})/(?:s|min|h|d)|gpm|tph",
        _AMOUNT,
        r"(?:wt|mol|vol)?%|pp[mb][vw]?|frac(?:tion)?",
        r"nm|k?n",
    )
]


def differ(ours: str | None, theirs: str | None) -> bool:
    """A unit that is not given differs from none. A pure number differs only from one such as % or ppm."""
    first, second = _plain(ours), _plain(theirs)
    if not first or not second:
        return False
    if first in _WHOLE or second in _WHOLE:
        return any(map(_PART_OF_A_WHOLE.fullmatch, (first, second)))
    return first != second


def kind_of(unit: str | None) -> int | None:
    """The same for all usual units of one quantity, such as power; None for any other text."""
    plain = _plain(unit)
    return next((number for number, kind in enumerate(_KINDS) if kind.fullmatch(plain)), None)


def _plain(unit: str | None) -> str:
    text = re.sub(r"\bm(?=W|Pa|J|V|A|N)", "milli", unit or "")  # in lower case it could be mega
    text = re.sub(r"deg(?:rees?)?|[°º^]", "", text.casefold().replace("²", "2").replace("³", "3"))
    text = re.sub(r"[.*· ]([a-z]+)-([1-3])", lambda match: f"/{match[1]}{match[2].strip('1')}", text)
    text = re.sub("[a-z]+", lambda word: _SAME_WORD.get(word[0], word[0]), text)
    return re.sub(r"[_\s*·()]|\.(?!\d)", "", text)
