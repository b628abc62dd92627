"""A Parquet file's columns, as text that reads back exactly."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from app.reading import names
from app.reading.cells.numbers import typed_text
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.formats.decoding import check_unpacked_size
from app.reading.limits import MAX_SAMPLES, MAX_TAGS
from app.reading.series import Export, Row

try:
    import pyarrow as arrow
    from pyarrow import parquet
except ImportError:
    MISSING = "Reading Parquet needs pyarrow. Install rto-supervisor with its parquet extra, or export the data as CSV."
    raise ReadError(MISSING) from None

_CELLS_AT_A_TIME = 50_000
_LONGEST_CELL = 500
_PANDAS_INDEX = "__index_level_"


def parquet_table(source: IO[bytes], export: Export) -> tuple[list[str], Iterator[Row]]:
    """The columns' names, and the rows."""
    with _damage_reported():
        file = parquet.ParquetFile(source)
        _check_size(file.metadata)
        fields = list(file.schema_arrow)
        # As dictionaries, so that a long text that every row repeats is held once.
        texts = [field.name for field in fields if _is_text(field.type)]
        file = parquet.ParquetFile(source, read_dictionary=texts)
    flat = [field for field in fields if not arrow.types.is_nested(field.type)]
    if not flat:
        raise ReadError("The Parquet file has no plain columns. Export times and values as columns of their own.")
    if nested := [quote(field.name) for field in fields if field not in flat]:
        export.notes.append(f"Left out columns that hold lists or records: {', '.join(nested[:10])}.")
    labels = ["" if field.name.startswith(_PANDAS_INDEX) else names.tidy(field.name) for field in flat]
    return labels, _rows(file, [fields.index(field) for field in flat])


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (arrow.ArrowException, OSError, ValueError, OverflowError):
        raise ReadError("The Parquet file is damaged or cut short. Export it again.") from None


def _check_size(metadata: Any) -> None:
    if metadata.num_columns > MAX_TAGS:
        raise PastLimitError(f"The file has more than the limit of {MAX_TAGS} columns. Export fewer tags.")
    if metadata.num_rows > MAX_SAMPLES:
        raise PastLimitError(f"The file has more than the limit of {MAX_SAMPLES:,} values. Split it by time.")
    check_unpacked_size(sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)))


def _is_text(kind: Any) -> bool:
    tests = (arrow.types.is_string, arrow.types.is_large_string, arrow.types.is_binary, arrow.types.is_large_binary)
    return any(test(kind) for test in tests)


def _rows(file: Any, positions: list[int]) -> Iterator[Row]:
    number = 0
    with _damage_reported():
        for batch in file.iter_batches(max(1, _CELLS_AT_A_TIME // len(positions)), use_threads=False):
            for cells in zip(*(_texts(batch.column(position)) for position in positions), strict=True):
                number += 1
                if any(cells):
                    yield number, list(cells)


def _texts(column: Any) -> list[str]:
    kind = column.type
    if arrow.types.is_dictionary(kind):
        used = column.indices.drop_null().unique()
        text_of = dict(zip(used.to_pylist(), _texts(column.dictionary.take(used)), strict=True))
        return [text_of.get(index, "") for index in column.indices.to_pylist()]
    if arrow.types.is_duration(kind):
        return ["" if span is None else f"{span.total_seconds():.6f} s" for span in column.to_pylist()]
    if _is_text(kind) or arrow.types.is_fixed_size_binary(kind) or isinstance(kind, arrow.BaseExtensionType):
        cells = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in column.to_pylist())
        return ["" if cell is None else str(cell)[:_LONGEST_CELL] for cell in cells]
    suffix = ""
    if arrow.types.is_timestamp(kind) and kind.tz:  # it is held in UTC, whatever zone it is shown in
        column, suffix = column.cast(arrow.timestamp(kind.unit)), "Z"
    if arrow.types.is_float16(kind):
        column = column.cast(arrow.float32())
    texts = column.cast(arrow.string()).to_pylist()
    if arrow.types.is_floating(kind) or arrow.types.is_decimal(kind):
        return ["" if text is None else typed_text(text) for text in texts]
    return ["" if text is None else text + suffix for text in texts]
