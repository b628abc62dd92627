"""Files in a request, within a limit. A large one waits on disk. `mend` is what a refusal advises."""

import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from typing import IO

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from app.reading.limits import MEGABYTE
from app.service.errors import InvalidError, MalformedError, TooLargeError

FILE = {"type": "string", "format": "binary"}
SMALL = MEGABYTE


def _is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def _limited(request: Request, limit: int, mend: str) -> AsyncGenerator[bytes, None]:
    size = 0
    declared = int(request.headers.get("content-length", 0))
    stream = request.stream()
    while max(size, declared) <= limit:
        chunk = await anext(stream, None)
        if chunk is None:
            return
        size += len(chunk)
        yield chunk
    raise TooLargeError(f"The body is past the limit of {limit:,} bytes. {mend}")


@asynccontextmanager
async def form_parts(
    request: Request, limit: int, mend: str, *, files: int
) -> AsyncIterator[list[tuple[str, UploadFile | str]]]:
    """Each with its name. None if the body is no form."""
    if not _is_form(request):
        yield []
        return
    parser = MultiPartParser(request.headers, _limited(request, limit, mend), max_files=files, max_fields=20)
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError) as error:
        wanted = "one file" if files == 1 else f"{files} files"
        raise MalformedError.at("body", f"The form cannot be read: {error} Send {wanted}.") from None
    try:
        yield form.multi_items()
    finally:
        await form.close()


@asynccontextmanager
async def one_file(request: Request, limit: int, mend: str) -> AsyncIterator[IO[bytes]]:
    """The body, or the one file of a form."""
    if _is_form(request):
        async with form_parts(request, limit, mend, files=1) as parts:
            if len(parts) != 1 or not isinstance(upload := parts[0][1], UploadFile):
                raise InvalidError.at("body", "A form has to hold one file and nothing else. Put options in the URL.")
            yield upload.file
        return
    with tempfile.SpooledTemporaryFile(SMALL) as file:
        async for chunk in _limited(request, limit, mend):
            if file.tell() + len(chunk) <= SMALL:
                file.write(chunk)
            else:
                await run_in_threadpool(file.write, chunk)
        yield file
