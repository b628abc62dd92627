"""Quality codes. The same number is good to one vendor and bad to the next, so the convention has to be known."""

import re
from array import array
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass

import numpy as np

from app.reading.cells.numbers import spell
from app.reading.errors import ReadError, quote
from app.reading.limits import MAX_QUALITY_CODES
from app.reading.options import Convention
from app.reading.series import Indexes, Mask, Values


@dataclass(frozen=True)
class _Codes:
    fits: Callable[[Set[int]], bool]
    """Whether a column with these codes can be this vendor's."""
    is_good: Callable[[int], bool]


def _is_siemens_good(code: int) -> bool:
    """PROFIBUS has a second class of good codes, from 128, where OPC DA has none."""
    return 0 <= code < 65_536 and code & 0xC0 == 0x80


def _fits_opc_da(codes: Set[int]) -> bool:
    is_percentage = 100 in codes and max(codes) == 100
    in_range = all(0 <= code < 65_536 and (code & 0xFF > 3 or code == 0) for code in codes)
    return in_range and not is_percentage and not any(map(_is_siemens_good, codes))


def _fits_wincc(codes: Set[int]) -> bool:
    return codes <= {0, 1, 2} or (all(0 <= code < 256 for code in codes) and any(map(_is_siemens_good, codes)))


def _fits_ignition(codes: Set[int]) -> bool:
    return all(code in (0, 2) or 192 <= code & 0xFFFF < 1024 for code in codes)


_CONVENTIONS: dict[Convention, _Codes] = {
    "opc_da": _Codes(_fits_opc_da, lambda c: c & 0xC0 == 0xC0),
    "opc_ua": _Codes(lambda codes: all(c == 0 or abs(c) >= 1024 for c in codes), lambda c: c & 0xC000_0000 == 0),
    "ip21": _Codes(lambda codes: codes <= {0, 1, 2, 4, 5, 6}, lambda c: c in (0, 4)),
    "ignition": _Codes(_fits_ignition, lambda c: c in (0, 2) or 192 <= c < 256),
    "ignition_sql": _Codes(lambda codes: False, lambda c: c == 192),  # told only by its header
    "wincc": _Codes(_fits_wincc, lambda c: c == 1 or 128 <= c < 256),
    "aveva": _Codes(lambda codes: codes <= {0, 1, 16, 133}, lambda c: c in (0, 133)),
    "confidence": _Codes(lambda codes: max(codes, default=0) == 100 and min(codes) >= -1, lambda c: c == 100),
    "boolean": _Codes(lambda codes: codes <= {0, 1}, lambda c: c == 1),
}
# Niagara writes a set of flags. An alarm or an override leaves the value valid.
_FLAGS = re.compile(r"\{([\w, ]*)\}(?: @ \w+)?")
_VALID_FLAGS = frozenset(("ok", "alarm", "unackedalarm", "overridden"))
_FAULT_FLAGS = frozenset(("fault", "down", "stale", "disabled", "null"))
_VERDICT = re.compile(r"(good|bad|uncertain|suspect|questionable|doubtful)(?:[\W_].*|(?-i:[A-Z]).*)?", re.IGNORECASE)
_GOOD = re.compile(r"(good|ok|true|yes|valid|gut|normal)(?!.*(bad|suspect|questionable|uncertain)).*|", re.DOTALL)
_NOT_GOOD = re.compile(
    r"(bad|uncertain|suspect|questionable|doubtful|false|no|invalid|error|fail|stale|schlecht).*", re.DOTALL
)
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,8}")


def code_of(text: str) -> int | None:
    if _HEXADECIMAL.fullmatch(text.strip()):
        return int(text, 16)
    number = None if is_quality_word(text) else spell(text)
    return int(number.value) if number and not number.unit and number.value.is_integer() else None


def is_quality_word(text: str) -> bool:
    word = text.strip().lower()
    return bool(word) and bool(_GOOD.fullmatch(word) or _NOT_GOOD.fullmatch(word) or _status_flags(word))


def is_verdict(text: str) -> bool:
    """Whether a word speaks of a value's quality under any header, as `true` and `ok` do not."""
    return bool(_VERDICT.fullmatch(text.strip()) or _status_flags(text.strip().lower()))


def is_flags(text: str) -> bool:
    return _FLAGS.fullmatch(text.strip()) is not None


def _status_flags(word: str) -> set[str]:
    match = _FLAGS.fullmatch(word)
    flags = set(re.findall(r"\w+", match[1])) if match else set()
    return flags if flags <= _VALID_FLAGS | _FAULT_FLAGS else set()


def _says_good(text: str) -> bool:
    flags = _status_flags(text.lower())
    return flags <= _VALID_FLAGS if flags else bool(_GOOD.fullmatch(text.lower()))


class QualityColumn:
    """`suggested` is the convention that the file's shape points to. Codes that it never uses overrule it."""

    def __init__(self, place: str, suggested: Convention | None, *, inverted: bool = False) -> None:
        self._place = place
        self._suggested = suggested
        self._inverted = inverted  # a column such as Questionable, where true is not good
        self._ids: dict[str, int] = {}
        self._rows = array("H")

    @property
    def rows(self) -> Indexes:
        """For each row, the position of its code in `texts`."""
        return np.frombuffer(self._rows, dtype=np.uint16)

    @property
    def texts(self) -> list[str]:
        return [text.strip() for text in self._ids]

    def read(self, cells: Sequence[str]) -> None:
        for cell in dict.fromkeys(cells):
            self._ids.setdefault(cell, len(self._ids))
        if len(self._ids) > MAX_QUALITY_CODES:
            raise ReadError(f"The quality column has over {MAX_QUALITY_CODES} different codes.", "quality_column")
        self._rows.extend(map(self._ids.__getitem__, cells))

    def good(self, values: Values, lines: Indexes, given: Convention | None) -> Mask:
        """Which rows have good quality. A code matters only where it comes with a number."""
        fitting = self._conventions(given)
        with_number = ~np.isnan(values)
        verdicts = np.zeros(len(self._ids), dtype=bool)
        for index in np.unique(self.rows[with_number]).tolist():
            text = self.texts[index]
            code = code_of(text)
            says = {_says_good(text)} if code is None else {_CONVENTIONS[name].is_good(code) for name in fitting}
            if len(says) > 1:
                line = lines[np.argmax((self.rows == index) & with_number)]
                good, bad = ([n for n in fitting if _CONVENTIONS[n].is_good(code or 0) is v] for v in (True, False))
                cause = f"quality {quote(text)} is good in {', '.join(good)}, but not in {', '.join(bad)}."
                raise ReadError(f"{self._place} {line}: {cause}", "quality", [*fitting, "none"])
            verdicts[index] = not text or says.pop() != self._inverted
        return verdicts[self.rows]

    def _conventions(self, given: Convention | None) -> list[Convention]:
        """Those that the column may follow."""
        codes = {code for text in self._ids if (code := code_of(text)) is not None}
        if self._inverted:
            return ["boolean"]
        # Ignition's history tables keep older codes than its queries return, and a confidence is no vendor's code.
        if self._suggested == "ignition_sql" and given in (None, "ignition"):
            return ["ignition_sql"]
        if self._suggested == "confidence" and (100 in codes or (given is None and max(codes, default=0) != 1)):
            return ["confidence"]
        if given in _CONVENTIONS:
            return [given]
        fitting = [name for name, known in _CONVENTIONS.items() if known.fits(codes)]
        if self._suggested and (self._suggested in fitting or not fitting):
            return [self._suggested]
        return fitting or list(_CONVENTIONS)
