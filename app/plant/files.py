"""Definition files, as people save them: YAML or JSON, as bytes or text, to a plain document."""

import codecs
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from app.plant.limits import MAX_TABLE_NUMBERS
from app.plant.yaml_reader import MAX_DEPTH, MAX_VALUES, FileError, Lines, read_yaml
from app.plant.yaml_writer import write_yaml

__all__ = ["MAX_DEPTH", "MAX_FILE_BYTES", "MAX_VALUES", "DefinitionFile", "FileError", "read_definition", "write_yaml"]

MAX_FILE_BYTES = 1024 * 1024
MAX_BYTES_WITH_ROWS = 32 * MAX_FILE_BYTES
"""For JSON that holds a table's cases."""
MAX_VALUES_WITH_ROWS = 3 * MAX_TABLE_NUMBERS
_IN_A_FILE = " A table's cases can go in a CSV file, named in model.file."

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
DRAFT_MARK = "DECIDE"
"""Beside each guess in a drafted definition."""
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"{\\rtf")
_JSON_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?')


@dataclass
class DefinitionFile:
    document: Any
    _find_lines: Callable[[], Lines]
    undecided: tuple[int, ...] = ()  # the lines of a draft that still bear its mark

    def line_of(self, field: str) -> int | None:
        """The line of a dotted field such as `model.equations.2`, or of the nearest key that encloses it."""
        while field and field not in self._lines:
            field = field.rpartition(".")[0]
        return self._lines.get(field)

    @cached_property
    def _lines(self) -> Lines:
        return self._find_lines()


def read_definition(data: bytes | str, encoding: str | None = None) -> DefinitionFile:
    """Read a file's content. `encoding` settles a file that is neither UTF-8 nor marked. Raises FileError."""
    if len(data) > (limit := size_limit(data)):
        raise FileError(f"The file is past the limit of {limit:,} bytes. Shorten it.{_advice_on(data)}")
    text = data if isinstance(data, str) else _decode(data, encoding)
    text = re.sub("\r\r?\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x00\x1a"))
    if text.lstrip().startswith("```"):  # pasted from a page with its fence; the lines keep their numbers
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if re.match(r'\s*+(\{\s*+"|(\{\s*+)?/[/*])', text):
        return DefinitionFile(_read_json(text), lambda: _json_lines(text))
    try:
        document, lines = read_yaml(text)
    except FileError as error:
        advice = _advice_on(text) if error.message == FileError.too_many_values().message else ""
        raise FileError(error.message + advice, error.line) from None
    if document is None:
        raise FileError("The file is empty. Check that it was saved.")
    undecided = tuple(number for number, line in enumerate(text.split("\n"), 1) if f"# {DRAFT_MARK}:" in line)
    return DefinitionFile(document, lambda: lines, undecided)


def size_limit(data: bytes | str) -> int:
    """JSON with a table's rows may be larger than the rest, which is far slower to read."""
    text = data if isinstance(data, str) else data.decode("latin-1")
    is_json = re.match(r'[\xef\xbb\xbf\ufeff\s]*+\{\s*+"', text)
    return MAX_BYTES_WITH_ROWS if is_json and '"rows"' in text else MAX_FILE_BYTES


def has_too_many_values(json_text: bytes) -> bool:
    """Told before it is parsed, which would take far more memory than the text does."""
    return sum(map(json_text.count, (b",", b"[", b"{"))) > MAX_VALUES_WITH_ROWS


def _advice_on(data: bytes | str) -> str:
    text = data if isinstance(data, str) else data.decode("latin-1")
    return _IN_A_FILE if "rows:" in text else ""


def _decode(data: bytes, encoding: str | None) -> str:
    if data.startswith(_OTHER_FORMATS):
        raise FileError("This is a document, workbook or archive. Save the definition as plain text, YAML or JSON.")
    encoding = _marked_encoding(data) or encoding or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise FileError(
            f"Byte 0x{data[error.start]:02X} is not {encoding.upper()} text. "
            "Save the file as UTF-8, or name its encoding, as in --encoding cp1252.",
            line,
        ) from None
    except (LookupError, UnicodeError):
        raise FileError(f"'{encoding}' is not a text encoding. Give one such as utf-8 or cp1252.") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, the zero bytes of the first characters, which are ASCII, tell the width and order.
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    return {"000x": "utf-32-be", "x000": "utf-32-le", "0x0x": "utf-16-be", "x0x0": "utf-16-le"}.get(zeros)


def _read_json(text: str) -> Any:
    _check_json_size(text)
    try:
        return json.loads(
            text, object_pairs_hook=_unique, parse_float=_finite, parse_int=_integer, parse_constant=_finite
        )
    except json.JSONDecodeError as error:
        raise FileError(_json_message(error), error.lineno) from None
    except ValueError as error:
        # The hooks know no position. The YAML reader makes the same checks, and does.
        raise FileError(str(error), _line_of_fault(text)) from None


def _check_json_size(text: str) -> None:
    depth = values = 0
    most = MAX_VALUES_WITH_ROWS if '"rows"' in text else MAX_VALUES
    if has_too_many_values(text.encode(errors="replace")):
        raise FileError.too_many_values(limit=most)
    for mark in re.findall(r"[][{},]", _JSON_STRING.sub("", text)):
        depth += (mark in "[{") - (mark in "]}")
        values += mark in "[{,"
        if depth > MAX_DEPTH:
            raise FileError.too_deep()
        if values > most:
            raise FileError.too_many_values(limit=most)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"The key {key[:64]!r} is given twice. Remove or rename one.")
        mapping[key] = value
    return mapping


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text[:20]} is not a finite number. Give one.")
    return number


def _integer(text: str) -> int:
    _finite(text)
    return int(text)


def _json_message(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments. Remove this one, or write the file as YAML."
    if re.match(r",\s*[]}]", before[-1:] + rest) or re.match(r",\s*[]}]", rest):
        return "JSON allows no comma before a closing bracket. Remove it."
    if re.fullmatch(r"\d,\d", error.doc[max(error.pos - 2, 0) : error.pos + 1]):
        return "This looks like a decimal comma. Write the number with a point."
    if not rest.strip():
        return "The JSON ends too early. Close each bracket, and check that the whole file was saved."
    return f"This is not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}, near {rest[:20]!r}."


def _as_yaml(json_text: str) -> str:
    return json_text.replace("\t", " ")


def _line_of_fault(text: str) -> int | None:
    try:
        read_yaml(_as_yaml(text))
    except FileError as error:
        return error.line
    return None


def _json_lines(text: str) -> Lines:
    if len(text) > MAX_FILE_BYTES:
        return {}
    try:
        return read_yaml(_as_yaml(text))[1]
    except FileError:  # the few JSON texts that are not YAML lose only their line numbers
        return {}
