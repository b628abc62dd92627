"""Quality codes. The same number is good to one vendor and bad to the next, so the convention has to be known."""

import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.historian.reading.cells.numbers import spell
from app.historian.reading.errors import ReadError, quote
from app.historian.reading.limits import MAX_QUALITY_CODES
from app.historian.reading.options import Convention
from app.historian.reading.series import Indexes, Mask, Values


@dataclass(frozen=True)
class _Codes:
    is_used: Callable[[int], bool]
    is_good: Callable[[int], bool]


_CONVENTIONS: dict[Convention, _Codes] = {
    "opc_da": _Codes(lambda c: 0 <= c < 65_536 and (c & 0xFF > 3 or c == 0), lambda c: c & 0xC0 == 0xC0),
    "opc_ua": _Codes(lambda c: c == 0 or abs(c) >= 1024, lambda c: c & 0xC000_0000 == 0),
    "ip21": _Codes(lambda c: c in (0, 1, 2, 4, 5, 6), lambda c: c in (0, 4)),
    "ignition": _Codes(lambda c: c in (0, 2) or 192 <= c & 0xFFFF < 1024, lambda c: 0 <= c < 256),
    "wincc": _Codes(lambda c: c in (0, 1, 2), lambda c: c == 1),
    "aveva": _Codes(lambda c: c in (0, 1, 16, 133), lambda c: c in (0, 133)),
    "boolean": _Codes(lambda c: c in (0, 1), lambda c: c == 1),
}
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
    return bool(word) and bool(_GOOD.fullmatch(word) or _NOT_GOOD.fullmatch(word))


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
        ids = [self._ids.setdefault(cell, len(self._ids)) for cell in cells]
        if len(self._ids) > MAX_QUALITY_CODES:
            raise ReadError(f"The quality column has over {MAX_QUALITY_CODES} different codes.", "quality_column")
        self._rows.extend(ids)

    def good(self, values: Values, lines: Indexes, given: Convention | None) -> Mask:
        """Which rows have good quality. A code matters only where it comes with a number."""
        codes = {code for text in self._ids if (code := code_of(text)) is not None}
        fitting = [name for name, known in _CONVENTIONS.items() if all(map(known.is_used, codes))]
        if self._inverted:
            fitting = ["boolean"]
        elif given in _CONVENTIONS:
            fitting = [given]
        elif self._suggested and (self._suggested in fitting or not fitting):
            fitting = [self._suggested]
        fitting = fitting or list(_CONVENTIONS)
        with_number = ~np.isnan(values)
        verdicts = np.zeros(len(self._ids), dtype=bool)
        for index in np.unique(self.rows[with_number]).tolist():
            text = self.texts[index]
            code = code_of(text)
            if code is None:
                says = {bool(_GOOD.fullmatch(text.lower()))}
            else:
                says = {_CONVENTIONS[name].is_good(code) for name in fitting}
            if len(says) > 1:
                line = lines[np.argmax((self.rows == index) & with_number)]
                good, bad = ([n for n in fitting if _CONVENTIONS[n].is_good(code or 0) is v] for v in (True, False))
                cause = f"quality {quote(text)} is good in {', '.join(good)}, but not in {', '.join(bad)}."
                raise ReadError(f"{self._place} {line}: {cause}", "quality", [*fitting, "none"])
            verdicts[index] = not text or says.pop() != self._inverted
        return verdicts[self.rows]
