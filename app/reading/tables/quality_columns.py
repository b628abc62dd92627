"""Which columns hold quality codes, whose codes they seem to be, and which values they judge."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from app.reading import names
from app.reading.cells.quality import code_of, is_quality_word, is_verdict
from app.reading.options import Convention
from app.reading.tables.columns import Columns

_CONVENTION_OF: dict[str, Convention] = {
    "validity": "wincc",
    "iptrendqstatus": "ip21",
    "opcquality": "opc_da",
    "statuscode": "opc_ua",
    "dataintegrity": "ignition_sql",
    "confidence": "confidence",
    "conf": "confidence",
    "percentgood": "confidence",
    "good": "boolean",
    "isgood": "boolean",
    "valid": "boolean",
    "isvalid": "boolean",
}
_SETPOINT_WORDS = ("sp", "setpoint", "op", "out", "target")
_FLAG_WORDS = ("flag", "flags", "qf", "qc", "code", "state", "sts", "stat")
# OPC DA's reasons for a bad or an uncertain value.
_DA_FAULTS = frozenset((*range(0, 36, 4), 64, 68, 80, 84, 88))
_DA_GOOD, _SIEMENS_GOOD = 192, 128


@dataclass(frozen=True)
class QualitySource:
    column: int
    convention: Convention | None
    inverted: bool = False


def of_long_table(columns: Columns, taken: Collection[int | None]) -> list[QualitySource]:
    sources = []
    if columns.options.quality != "none":
        free = [i for i in range(len(columns.labels)) if i not in taken]
        given, named = columns.given("quality_column"), columns.find(names.QUALITY_WORDS)
        first = [index for index in (given, named) if index is not None][:1]
        # A second column counts too if it leaves no doubt, such as a confidence beside a status.
        others = [i for i in free if given is None and i not in first and _speaks_for_itself(columns, i, not first)]
        sources = [_source(columns, index, columns.words[index]) for index in first + others]
    if (doubt := columns.find(names.DOUBT_WORDS)) is not None:
        sources.append(QualitySource(doubt, None, inverted=True))
    return sources


def _speaks_for_itself(columns: Columns, index: int, is_only: bool) -> bool:
    if columns.words[index] == "confidence" or _holds_verdicts(columns, index):
        return True
    codes = _codes(columns, index)
    is_named = is_only and any(part.startswith(("qual", "valid")) for part in names.parts(columns.labels[index]))
    if not codes or not is_only:
        return is_named and columns.mostly(index, is_quality_word)
    return is_named or _are_opc_da(codes, columns.words[index])


def of_wide_table(columns: Columns, rest: Sequence[int], notes: list[str]) -> dict[int, list[QualitySource]]:
    """For each column that is judged, by which."""
    quality: dict[int, list[QualitySource]] = {}
    given = columns.given("quality_column")
    if columns.options.quality == "none" and given is None:
        return quality
    judges: set[int] = set()
    stems = {index: names.stem(columns.labels[index]) for index in rest}
    for index in rest:
        if index != given and (columns.wanted[index] or not columns.cells[index] or not _may_be_codes(columns, index)):
            continue
        others = [i for i in rest if i != index and i not in judges and i not in quality]
        judged, word = _named_subject(columns, index, others, stems)
        if index == given:
            judged, word = judged or others, word or columns.words[index]
        elif not judged:
            word = columns.words[index].rstrip("0123456789")
            if word not in names.QUALITY_WORDS or word == "q" or not _holds_quality(columns, index, word):
                continue
            judged = [i for i in others if i < index] or others
        elif not _holds_quality(columns, index, word):
            if word.endswith(("quality", "qual")):
                label = columns.labels[index]
                notes.append(f"{label!r} is read as a tag. If it holds quality codes, set quality.")
            continue
        quality.update({i: [_source(columns, index, word)] for i in judged})
        judges.update([index] if judged else [])
    return quality


def _may_be_codes(columns: Columns, index: int) -> bool:
    return _codes(columns, index) is not None or columns.mostly(index, is_quality_word)


def _named_subject(columns: Columns, index: int, others: list[int], stems: dict[int, str]) -> tuple[list[int], str]:
    """The column whose name this one's header has before or after another word, and that word."""
    label = columns.labels[index]
    key = names.key(label)
    related = [i for i in others if stems[i] and stems[i] in key and names.beside(label, stems[i])]
    if not related:
        return [], ""
    closest = max(related, key=lambda i: (len(stems[i]), -abs(i - index), i < index))
    return [closest], names.beside(label, stems[closest]) or ""


def _codes(columns: Columns, index: int) -> set[int] | None:
    """None if any cell is neither a code nor a word for quality."""
    codes = set()
    for cell in set(columns.cells[index]):
        if (code := code_of(cell)) is not None:
            codes.add(code)
        elif not is_quality_word(cell):
            return None
    return codes


def _are_opc_da(codes: set[int], word: str) -> bool:
    """Under a header that does not say quality. 192 alone may be a limit or a setpoint."""
    fits = _DA_GOOD in codes and codes <= {_DA_GOOD, *_DA_FAULTS}
    return fits and (word in _FLAG_WORDS or (len(codes) > 1 and word not in _SETPOINT_WORDS))


def _holds_verdicts(columns: Columns, index: int) -> bool:
    return bool(columns.cells[index]) and all(map(is_verdict, set(columns.cells[index])))


def _holds_quality(columns: Columns, index: int, word: str) -> bool:
    """A product's quality or a plant's running status is an ordinary tag."""
    codes, is_named = _codes(columns, index), word in (*names.QUALITY_WORDS, "qual")
    if not is_named:
        return _holds_verdicts(columns, index) or _are_opc_da(codes or set(), word)
    if not codes:
        return columns.mostly(index, is_quality_word)
    if _CONVENTION_OF.get(word) == "boolean":  # or a count of good parts
        return codes <= {0, 1}
    if columns.options.quality is not None:
        return True
    if _CONVENTION_OF.get(word) == "confidence":
        return all(-1 <= code <= 100 for code in codes) and (100 in codes or (max(codes) <= 0 and word != "conf"))
    if columns.words[index] == "status" and codes <= {0, 1}:
        return False
    if codes & {_DA_GOOD, _SIEMENS_GOOD} and len(codes) <= 12:
        return True
    if all(code in (0, 1, 2, 24, 64) or not 0 < code < _DA_GOOD for code in codes):
        return True
    is_ip21_or_aveva = 0 in codes and codes <= {0, 1, 2, 4, 5, 6, 16, 133}
    is_known = word in _CONVENTION_OF or is_ip21_or_aveva or codes <= _DA_FAULTS or codes == {0, 100}
    return (is_known and word not in ("status", "q")) or columns.mostly(index, is_quality_word)


def _source(columns: Columns, index: int, word: str) -> QualitySource:
    convention = _CONVENTION_OF.get(word)
    if convention is None and "tstamp" in columns.words:
        convention = "ignition"
    if convention is None and word == "quality" and "datetime" in columns.words:
        is_doubtful_in_aveva = bool((_codes(columns, index) or set()) & {16, 133})
        convention = "aveva" if "tagname" in columns.words or is_doubtful_in_aveva else None
    return QualitySource(index, convention)
