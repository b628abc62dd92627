"""Lists as pages with a cursor, or as CSV."""

import base64
import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from app.api.dependencies import MAX_ID
from app.service.errors import InvalidError
from app.store.paging import Window

Item = TypeVar("Item", bound=BaseModel)
DEFAULT_LIMIT = 100
MAX_LIMIT = 1000
CSV_REPLY: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None


@dataclass(frozen=True)
class Key:
    """What a list is ordered by: as the text inside a cursor, and from that back to the store's key."""

    write: Callable[[Any], str]
    read: Callable[[str], Any]


def _read_id(text: str) -> int:
    if not 0 <= int(text) <= MAX_ID:
        raise ValueError(text)
    return int(text)


def _read_time_and_id(text: str) -> tuple[datetime, int]:
    time, row_id = text.split(" ")
    return datetime.fromisoformat(time).astimezone(UTC), _read_id(row_id)


BY_ID = Key(lambda item: str(item.id), _read_id)
BY_VERSION = Key(lambda item: str(item.version), _read_id)
BY_NAME = Key(lambda item: item.id, lambda text: text.replace("\0", ""))
BY_TIME = Key(lambda item: f"{item.placed_at.isoformat()} {item.id}", _read_time_and_id)


@dataclass(frozen=True)
class Table:
    """A list's CSV form."""

    filename: str
    header: Sequence[str]
    row: Callable[[Any], Sequence[Any]]


@dataclass(frozen=True)
class Listing:
    limit: int | None
    cursor: str | None
    newest_first: bool
    wants_csv: bool

    def page(self, fetch: Callable[[Window], Sequence[Item]], key: Key) -> Page[Item]:
        limit = self.limit or DEFAULT_LIMIT
        items = fetch(Window(limit + 1, self._after(key), self.newest_first))
        last = key.write(items[limit - 1]).encode() if len(items) > limit else None
        cursor = base64.urlsafe_b64encode(last).decode().rstrip("=") if last else None
        return Page(items=list(items[:limit]), next=cursor)

    def reply(self, fetch: Callable[[Window], Sequence[Item]], key: Key, table: Callable[[], Table]) -> Any:
        """A page of JSON. CSV has all the rows, unless a limit is asked for."""
        if not self.wants_csv:
            return self.page(fetch, key)
        form = table()
        headers = {"Content-Disposition": f'attachment; filename="{form.filename}.csv"'}
        listing = replace(self, limit=self.limit or MAX_LIMIT)
        first = listing.page(fetch, key)
        if self.limit:
            link = {"Link": f'<?limit={self.limit}&cursor={first.next}{self._order}>; rel="next"'} if first.next else {}
            return Response(_csv([form.header, *map(form.row, first.items)]), 200, headers | link, "text/csv")

        def chunks(page: Page[Item]) -> Iterator[str]:
            yield _csv([form.header, *map(form.row, page.items)])
            while page.next:
                page = replace(listing, cursor=page.next).page(fetch, key)
                yield _csv([form.row(item) for item in page.items])

        return StreamingResponse(chunks(first), headers=headers, media_type="text/csv")

    @property
    def _order(self) -> str:
        return "&order=newest" if self.newest_first else ""

    def _after(self, key: Key) -> Any:
        if not self.cursor:
            return None
        try:
            return key.read(base64.b64decode(self.cursor + "=" * (-len(self.cursor) % 4), "-_", True).decode())
        except (ValueError, OverflowError):
            raise InvalidError.at("cursor", "Give the `next` of the page before, unchanged.") from None


async def _listing(
    request: Request,
    limit: Annotated[int | None, Query(ge=1, le=MAX_LIMIT, description=f"{DEFAULT_LIMIT} if left out.")] = None,
    cursor: Annotated[str | None, Query(max_length=200, description="The `next` of the page before.")] = None,
    order: Literal["oldest", "newest"] = "oldest",
) -> Listing:
    return Listing(limit, cursor, order == "newest", accepts(request, "text/csv"))


Paging = Annotated[Listing, Depends(_listing)]


def accepts(request: Request, media_type: str) -> bool:
    """Whether the client names this type ahead of JSON."""
    named = [item.partition(";")[0].strip().lower() for item in request.headers.get("accept", "").split(",")]
    return next((name for name in named if name in (media_type, "application/json")), None) == media_type


def _csv(rows: Sequence[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value
