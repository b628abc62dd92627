"""YAML to plain JSON values.

The values are built here from the parser's events, so that limits apply while reading, every field keeps its line,
and a bare word gets the type that an engineer means: `1e-3` is a number, and `mode: off` and `tag: 0101` are text.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from app.plant.errors import DefinitionError, Problem

MAX_DEPTH = 32
MAX_VALUES = 50_000
MAX_KEY_LENGTH = 256
_DEEPEST_FIELD = 6

Lines = dict[str, int]
Path = tuple[str, ...]

_NUMBER = re.compile(r"[-+]?(?:\d+(?:_\d+)*+(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d+)?", re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|nan)", re.IGNORECASE)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FLAGS = {"yes": True, "on": True, "no": False, "off": False}
_SECTIONS_OF_NAMES = ("inputs", "outputs", "disturbances", "constraints")
_TEXT_KEYS = ("unit", "description", "tag")


class FileError(DefinitionError):
    """Text that cannot be read as a document."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__([Problem("", f"Line {line}: {message}" if line else message)])
        self.args = (message, line)  # what unpickling passes back in
        self.message = message
        self.line = line

    @classmethod
    def too_deep(cls, line: int | None = None) -> "FileError":
        return cls(f"Nesting is past the limit of {MAX_DEPTH} levels. Check the brackets and the indentation.", line)

    @classmethod
    def too_many_values(cls, line: int | None = None, *, limit: int = MAX_VALUES) -> "FileError":
        return cls(f"The file is past the limit of {limit:,} values, with aliases written out. Shorten it.", line)


def read_yaml(text: str) -> tuple[Any, Lines]:
    """The document, or None for an empty one, and the line of each dotted field."""
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise FileError(f"Remove the control character U+{ord(control[0]):04X}, and save the file as UTF-8.", line)
    text = _plain_spacing(text)
    builder = _Builder(YAML(typ="safe", pure=True).parse(text))
    try:
        return builder.document(), builder.lines
    except MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # a bad %YAML directive or \U escape
        raise FileError(f"This is not valid YAML: {error}.") from None


def _plain_spacing(text: str) -> str:
    """Mend what editors and pasting do to the layout: tabs, and no-break spaces."""
    if not re.search("[\t\xa0\ufeff]", text):
        return text
    text = re.sub("(?m)^[ \t\xa0\ufeff]+", lambda match: match[0].replace("\xa0", " ").replace("\ufeff", ""), text)
    text = re.sub("(?<=[:,-])\xa0", " ", text)
    indents = [(number, match[0]) for number, match in _indented_lines(text)]
    tabbed = [number for number, indent in indents if "\t" in indent]
    # Spaces after the tabs only align. A line indented by spaces alone makes the width of a tab matter.
    if tabbed and any(indent.startswith(" ") for _, indent in indents):
        raise FileError("This line is indented with a tab, and others with spaces. Use spaces throughout.", tabbed[0])
    return re.sub(r"(?m)^\t+", lambda match: " " * 8 * len(match[0]), text).replace("\t", " ")


def _indented_lines(text: str) -> Iterator[tuple[int, re.Match[str]]]:
    for number, line in enumerate(text.split("\n"), start=1):
        if match := re.match(r"[ \t]++(?=[^#])", line):
            yield number, match


def _syntax_error(error: MarkedYAMLError, text: str) -> FileError:
    mark = error.problem_mark or error.context_mark
    problem, context = str(error.problem), str(error.context)
    if ("quoted scalar" in context or "simple key" in context or "<stream end>" in problem) and error.context_mark:
        mark = error.context_mark
    if "quoted scalar" in context:
        mend = "Close the quote."
    elif "escape" in problem:
        mend = "Put text that has a backslash in single quotes."
    elif "flow" in context:
        mend = "Close each bracket, and quote an expression that has [ ] or a comma when it stands inside { } or [ ]."
    elif "simple key" in context:
        mend = "Write it as `key: value`, with a space after the colon."
    elif "cannot start any token" in problem or "sequence entries" in problem or "alias" in context:
        mend = "Put quotes around a value that starts with a sign such as %, @, * or -."
    else:
        mend = "Check the indentation, put a space after each key's colon, and quote a value that has a colon."
    line = min(mark.line + 1, text.rstrip().count("\n") + 1) if mark else None
    return FileError(f"This is not valid YAML: {problem[:200]}. {mend}", line)


def _line(event: events.Event) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    def __init__(self, stream: Iterator[Any]) -> None:
        self.lines: Lines = {}
        self._stream = stream
        self._anchors: dict[str, Any] = {}
        self._values = 0

    def document(self) -> Any:
        found = None
        for event in self._stream:
            if isinstance(event, events.NodeEvent) and (value := self._value(event, (), in_flow=False)) is not None:
                if found is not None:
                    raise FileError("A second document starts here. Keep one plant in each file.", _line(event))
                found = value
        return found

    def _count(self, path: Path, line: int) -> None:
        self._values += 1
        if len(path) > MAX_DEPTH:
            raise FileError.too_deep(line)
        if self._values > MAX_VALUES:
            raise FileError.too_many_values(line)

    def _remember(self, path: Path, line: int) -> None:
        if len(path) <= _DEEPEST_FIELD:
            self.lines[".".join(path)] = line

    def _value(self, event: Any, path: Path, in_flow: bool) -> Any:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                message = (
                    f"No finished anchor &{event.anchor[:64]} comes before this. Quote a value that starts with *."
                )
                raise FileError(message, _line(event))
            return self._copy(self._anchors[event.anchor], path, _line(event))
        self._count(path, _line(event))
        if event.tag and str(event.tag).removeprefix("tag:yaml.org,2002:") not in ("str", "int", "float", "map", "seq"):
            raise FileError(
                "YAML tags are not read. Remove the tag, or quote a value that starts with !.", _line(event)
            )
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self._mapping(path, bool(event.flow_style))
        elif isinstance(event, events.SequenceStartEvent):
            value = self._sequence(path, bool(event.flow_style))
        else:
            value = _scalar(event, path, in_flow)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _copy(self, value: Any, path: Path, line: int) -> Any:
        self._count(path, line)
        if isinstance(value, dict):
            return {key: self._copy(item, (*path, key), line) for key, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, (*path, ""), line) for item in value]
        if isinstance(value, str):
            self._values += len(value) // 100  # or a long text could be repeated at no cost
        return value

    def _sequence(self, path: Path, in_flow: bool) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._stream), events.SequenceEndEvent):
            here = (*path, str(len(items)))
            self._remember(here, _line(event))
            items.append(self._value(event, here, in_flow))
        return items

    def _mapping(self, path: Path, in_flow: bool) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        written: Lines = {}
        while not isinstance(event := next(self._stream), events.MappingEndEvent):
            line = _line(event)
            if not isinstance(event, events.ScalarEvent):
                raise FileError("A key must be a name. Check the brackets and colons on this line.", line)
            key = event.value
            if key in written:
                message = f"The key {key[:64]!r} is given twice, first on line {written[key]}. Remove or rename one."
                raise FileError(message, line)
            if len(key) > MAX_KEY_LENGTH:
                raise FileError(f"This key is past the limit of {MAX_KEY_LENGTH} characters. Shorten it.", line)
            written[key] = line
            self._remember((*path, key), line)
            value = self._value(next(self._stream), (*path, key), in_flow)
            if in_flow and not event.style and value is None and _NUMBER.fullmatch(key):
                raise FileError(f"The comma before {key[:20]} splits a number. Write it as in 1234.5.", line)
            if key == "<<" and not event.style:
                _merge(mapping, value, line)
            else:
                mapping[key] = value
        return mapping


def _merge(mapping: dict[str, Any], sources: Any, line: int) -> None:
    for source in sources if isinstance(sources, list) else [sources]:
        if not isinstance(source, dict):
            raise FileError("After <<, give a mapping or an alias of one.", line)
        for key, value in source.items():
            mapping.setdefault(key, value)


def _scalar(event: events.ScalarEvent, path: Path, in_flow: bool) -> Any:
    text: str = event.value
    if event.style or str(event.tag).endswith(":str"):
        return text
    if text in ("", "~", "null", "Null", "NULL"):
        return None
    if text[0] in "\u201c\u201e\u2018" and path[-1:] != ("description",):
        raise FileError('These are typographic quotes. Use straight ones: "like this".', _line(event))
    if in_flow and text.count("(") > text.count(")"):
        message = f"{text[:40]!r} has an open bracket. Inside {{ }} or [ ] a comma ends a value, so put it in quotes."
        raise FileError(message, _line(event))
    if _holds_text(path):
        return text
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text.lower() in _FLAGS and _holds_flag(path):
        return _FLAGS[text.lower()]
    number = text.replace("\u2212", "-")
    is_number = _NUMBER.fullmatch(number)
    if _NOT_FINITE.fullmatch(number) or (is_number and not math.isfinite(float(number))):
        raise FileError(f"{text[:20]} is not a finite number. Give one.", _line(event))
    if is_number:
        return float(number) if re.search("[.eE]", number) else int(number)
    return text


def _holds_text(path: Path) -> bool:
    in_named_entry = len(path) == 3 and path[0] in _SECTIONS_OF_NAMES and path[2] in _TEXT_KEYS
    return in_named_entry or path in (("id",), ("description",), ("objective", "unit"))


def _holds_flag(path: Path) -> bool:
    return (len(path) == 2 and path[0] == "tuning") or (len(path) == 3 and path[2] == "relaxable")
