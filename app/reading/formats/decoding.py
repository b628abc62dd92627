"""The one place where bytes are unpacked and become text."""

import codecs
import gzip
import io
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.limits import MAX_UNPACKED_BYTES, MEGABYTE

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Other scripts, and damaged UTF-8, read as Windows-1252 give runs of accented letters, or signs that no tag has.
_NOT_WESTERN = re.compile("[^\x00-\x7f]{4}|[À-ÿ]{3}|[ÂÃ][^\x00-\x7f]|[\ufffd¡¤¦¨¬¯¶\xb8ƒ†‡\u02c6\u02dc]")
_EXAMPLES = "cp1250, cp1251 or shift_jis"


@contextmanager
def unpacked(source: IO[bytes]) -> Iterator[IO[bytes]]:
    """The file itself, or what it holds if it is gzipped."""
    if head(source, 2) != b"\x1f\x8b":
        yield source
        return
    with tempfile.SpooledTemporaryFile(8 * MEGABYTE) as plain:
        try:
            with gzip.GzipFile(fileobj=source, mode="rb") as packed:
                while block := packed.read(MEGABYTE):
                    plain.write(block)
                    check_unpacked_size(plain.tell())
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise ReadError("The gzip file is damaged or cut short. Pack it again.") from None
        yield plain


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise PastLimitError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE} MB. Split it."
        )


def head(source: IO[bytes], size: int) -> bytes:
    source.seek(0)
    start = source.read(size)
    source.seek(0)
    return start


def find_encoding(source: IO[bytes], given: str | None) -> str:
    """An encoding that decodes the whole file. A byte-order mark outranks the user's word."""
    start = head(source, 4096)
    declared = next((name for mark, name in _MARKS if start.startswith(mark)), None) or _known(given)
    if declared is None and start.rstrip(b"\x00").count(0) > 1:
        declared = _unmarked_utf16(start)
    line = _first_undecodable_line(source, declared or "utf-8")
    if line is None:
        return declared or "utf-8"
    if declared:
        raise ReadError(f"Line {line} is not valid {declared} text. Save the file again.", "encoding")
    _check_western(source)
    return "cp1252"


@contextmanager
def decoded(source: IO[bytes], encoding: str) -> Iterator[IO[str]]:
    """The file's text from its start, with every kind of line end as a newline."""
    source.seek(0)
    text = io.TextIOWrapper(source, encoding=encoding)
    try:
        yield text
    finally:
        text.detach()


def _known(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)
        found = codecs.lookup(name).name
    except (LookupError, ValueError):
        found = None
    if found in (None, "idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
        raise ReadError(f"{quote(name)} is not a known encoding.", "encoding", example=_EXAMPLES)
    return "utf-16-le" if found == "utf-16" else found


def _unmarked_utf16(start: bytes) -> str:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 4 or min(even, odd) > len(start) / 16:
        raise ReadError("This is not a text file or an xlsx workbook. Export the data as CSV, xlsx, JSON or Parquet.")
    return "utf-16-le" if odd > even else "utf-16-be"


def _first_undecodable_line(source: IO[bytes], encoding: str) -> int | None:
    source.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        while block := source.read(MEGABYTE):
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object[: error.start].count(b"\n")
    except UnicodeError:
        return line
    return None


def _check_western(source: IO[bytes]) -> None:
    source.seek(0)
    line = 1
    while block := source.read(MEGABYTE):
        text = block.decode("cp1252", errors="replace")
        if not block.isascii() and (odd := _NOT_WESTERN.search(text)):
            line += text.count("\n", 0, odd.start())
            seen = quote(text[odd.start() : odd.start() + 20].splitlines()[0])
            raise ReadError(
                f"Line {line} is neither UTF-8 nor Western text: it reads as {seen}.", "encoding", example=_EXAMPLES
            )
        line += text.count("\n")
