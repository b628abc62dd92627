"""What the commands that print a summary and write a page have in common."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.client import printable
from app.cli.pages.parts import Section, as_lines, check_page_path, write_page

JsonOption = Annotated[bool, typer.Option("--json", help="Print the figures as JSON. A page then needs --output.")]
PageOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="The HTML page. By default named for the plant.")
]


def chosen_page(given: Path | None, usual: str, *, as_json: bool) -> Path | None:
    page = given or (None if as_json else Path(usual))
    if page is not None:
        check_page_path(page)
    return page


def present(title: str, sections: list[Section], page: Path | None, *, as_json: bool) -> None:
    if not as_json:
        typer.echo(printable("\n".join(as_lines(sections))))
    if page is not None:
        write_page(page, title, sections)
        typer.echo(printable(f"\nThe page with the plots is {page}."), err=as_json)
