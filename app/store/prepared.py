"""The few statements that run on every turn of a plant's loop.

SQLAlchemy still writes the SQL and converts the values, but each statement is compiled once and keeps a driver cursor.
That takes about a third of the processor time of `Connection.execute`, which otherwise rivals the solve itself.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sqlalchemy import ClauseElement, Connection, Dialect, exc
from sqlalchemy.sql.compiler import SQLCompiler

Values = Mapping[str, Any]


class _Compiled:
    def __init__(self, statement: ClauseElement, columns: Sequence[str] | None, dialect: Dialect) -> None:
        compiled = statement.compile(dialect=dialect, column_keys=columns)
        assert isinstance(compiled, SQLCompiler)
        self.sql = str(compiled)
        self._order = compiled.positiontup
        self._constants = compiled.params or {}
        self._writers = {
            name: convert
            for name, parameter in compiled.binds.items()
            if name in self._constants and (convert := parameter.type.dialect_impl(dialect).bind_processor(dialect))
        }
        self._readers: list[tuple[int, Callable[[Any], Any]]] = [
            (index, convert)
            for index, column in enumerate(getattr(statement, "selected_columns", ()))
            if (convert := column.type.dialect_impl(dialect).result_processor(dialect, None))
        ]
        self.returns_rows = hasattr(statement, "selected_columns")

    def parameters(self, values: Values) -> Any:
        bound = {**self._constants, **values}
        for name, convert in self._writers.items():
            bound[name] = convert(bound[name])
        return bound if self._order is None else [bound[name] for name in self._order]

    def convert(self, row: Sequence[Any]) -> list[Any]:
        cells = list(row)
        for index, convert in self._readers:
            cells[index] = convert(cells[index])
        return cells


class Prepared:
    """`columns` are those that an UPDATE sets. Column defaults and expanding parameters are not supported."""

    def __init__(self, statement: ClauseElement, columns: Sequence[str] | None = None) -> None:
        self._statement, self._columns = statement, columns
        self._by_dialect: dict[str, _Compiled] = {}

    def first(self, connection: Connection, values: Values) -> list[Any] | None:
        return next(iter(self.run(connection, values)), None)

    def run(self, connection: Connection, *values: Values) -> list[list[Any]]:
        """Execute once for each set of values, and raise as SQLAlchemy would."""
        dialect, pooled = connection.dialect, connection.connection
        if dialect.name not in self._by_dialect:
            self._by_dialect[dialect.name] = _Compiled(self._statement, self._columns, dialect)
        compiled = self._by_dialect[dialect.name]
        try:
            if self not in pooled.info:
                pooled.info[self] = pooled.cursor()
            cursor = pooled.info[self]
            if len(values) == 1:
                cursor.execute(compiled.sql, compiled.parameters(values[0]))
            else:
                cursor.executemany(compiled.sql, map(compiled.parameters, values))
            return [compiled.convert(row) for row in cursor.fetchall()] if compiled.returns_rows else []
        except dialect.loaded_dbapi.Error as error:
            if dialect.is_disconnect(error, pooled, None):
                connection.invalidate(error)
            raise exc.DBAPIError.instance(compiled.sql, None, error, dialect.loaded_dbapi.Error) from error
