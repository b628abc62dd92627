"""One setting that suits some data."""

from app.reading.summary import Report


class Suggestion(Report):
    field: str
    """Its place in the definition, such as steady_state.window."""
    value: str | float | bool
    present: str | float | bool | None
    why: str
