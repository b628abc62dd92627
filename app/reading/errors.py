"""Why a file was not read."""

from collections.abc import Sequence


class ReadError(Exception):
    """A file that cannot be read, or can be read in more than one way. `option` is what settles it."""

    def __init__(self, cause: str, option: str | None = None, choices: Sequence[str] = (), example: str = "") -> None:
        super().__init__(cause, option, choices, example)
        self.cause = cause
        self.option = option
        self.choices = list(choices)
        self.example = example

    def explain(self, *, as_flag: bool = False) -> str:
        """The cause and the mend, with the option spelled for a URL or for a command line."""
        if self.option is None:
            return self.cause
        name = f"--{self.option.replace('_', '-')}" if as_flag else self.option
        if self.choices:
            *others, last = self.choices
            return f"{self.cause} Set {name} to {', '.join(others)}{' or ' if others else ''}{last}."
        return f"{self.cause} Set {name}{f', such as {self.example}' if self.example else ''}."

    def __str__(self) -> str:
        return self.explain()


class PastLimitError(ReadError):
    """A file that is larger than a stated limit."""


def quote(text: str) -> str:
    """A user's text, short and printable enough for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
