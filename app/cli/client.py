"""What the commands that talk to a service share: options, a connection, and how they print and fail."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    from app.client import ApiClient

DEFAULT_URL = "http://127.0.0.1:8000"

UrlOption = Annotated[str, typer.Option("--url", envvar="RTO_URL", help="The service's address.")]
KeyOption = Annotated[
    str | None,
    typer.Option("--key", envvar="RTO_API_KEY", help="An API key. The variable keeps it out of the process list."),
]
CaFileOption = Annotated[
    Path | None,
    typer.Option("--ca-file", envvar="RTO_CA_FILE", help="A PEM certificate to trust for an https address."),
]


def printable(text: str) -> str:
    """Text from a file or a server, without the control characters that a terminal would obey."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)


def fail(message: str) -> NoReturn:
    typer.echo(printable(message), err=True)
    raise typer.Exit(1)


def print_json(value: Any) -> None:
    typer.echo(json.dumps(value, indent=2))


@contextmanager
def connect(
    url: str, key: str | None = None, ca_file: Path | None = None, *, patience: float = 3.0, timeout: float = 120.0
) -> Iterator["ApiClient"]:
    """A client whose failures end the command with a plain message."""
    from app.client import ApiClient, ApiError

    try:
        with ApiClient(url, key, ca_file, patience=patience, timeout=timeout) as api:
            yield api
    except ApiError as error:
        fail(str(error))
    except json.JSONDecodeError:
        fail(f"The answer from {url} is not JSON. Check that this is the service's address.")


def show(answer: Any, lines: Iterable[str], *, as_json: bool) -> None:
    if as_json:
        print_json(answer)
    else:  # a line break in someone's reason must not pass for the next item
        typer.echo("\n".join(printable(line).replace("\n", " ") for line in lines))
