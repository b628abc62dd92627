"""A definition as YAML that a person would like to edit."""

import io
import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

_RESERVED = ("yes", "no", "on", "off", "true", "false", "null")


def write_yaml(document: Any) -> str:
    """Text that reads back as the same document, with short mappings and lists on one line."""
    return _dump(_styled(document, depth=0))


def write_inline(value: Any) -> str:
    """A scalar, or a mapping of scalars, as it would stand on one line after a key."""
    wrapped = _styled({"k": value}, depth=0)
    wrapped.fa.set_flow_style()
    return _dump(wrapped).strip().removeprefix("{k: ").removesuffix("}")


def _dump(styled: Any) -> str:
    yaml = YAML(pure=True)
    yaml.width = 1 << 20
    yaml.indent(mapping=2, sequence=4, offset=2)
    stream = io.StringIO()
    yaml.dump(styled, stream)
    return stream.getvalue()


def _styled(value: Any, depth: int) -> Any:
    if isinstance(value, str):
        return _quoted_if_needed(value)
    styled: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        styled = CommentedMap((_quoted_if_needed(key), _styled(item, depth + 1)) for key, item in value.items())
    elif isinstance(value, list):
        styled = CommentedSeq(_styled(item, depth + 1) for item in value)
    else:
        return value
    items = value.values() if isinstance(value, dict) else value
    if depth and len(str(value)) < 90 and not any(isinstance(item, dict | list) for item in items):
        styled.fa.set_flow_style()
    return styled


def _quoted_if_needed(text: str) -> str:
    bare = re.fullmatch(r"[A-Za-z_(][\w ()*/+^<=>.-]*", text) and text.count("(") == text.count(")")
    return text if bare and text.lower() not in _RESERVED else DoubleQuotedScalarString(text)
