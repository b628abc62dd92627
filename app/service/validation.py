"""Checks named values against a plant's definition."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from app.plant.errors import Problem, suggest
from app.plant.limits import MAX_MAGNITUDE
from app.service.errors import MAX_PROBLEMS, InvalidError


class Checker:
    """Gathers problems, so that one reply lists them, and gives up early on a body that is full of them."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []

    def report(self, field: str, message: str) -> None:
        self._problems.append(Problem(field, message))
        if len(self._problems) >= MAX_PROBLEMS:
            self.finish()

    def finish(self) -> None:
        if self._problems:
            raise InvalidError.of(self._problems)

    def values(
        self,
        path: str,
        given: Mapping[str, Any],
        declared: Mapping[str, Any],
        *,
        complete: bool = False,
        nullable: bool = False,
    ) -> dict[str, Any]:
        """The values as floats, in the definition's order."""
        prefix = f"{path}." if path else ""
        for name in given:
            if name not in declared:
                self.report(prefix + name[:100], f"The plant has no such name here. {suggest(name, declared)}")
        clean = {}
        for name, variable in declared.items():
            if name in given:
                clean[name] = self._value(prefix + name, given[name], getattr(variable, "size", None), nullable)
            elif complete:
                mend = "Add it, as null if there is no reading." if nullable else "Add it."
                self.report(prefix + name, f"This value is missing. {mend}")
        return clean

    def outputs(self, given: Sequence[str], declared: Collection[str]) -> list[str]:
        """The names in a request's `outputs`, each once and in the definition's order."""
        for index, name in enumerate(given):
            if name in declared:
                continue
            if (whole := name.partition("[")[0]) in declared:
                self.report(f"outputs.{index}", f"Name the whole output, as '{whole}', and not one element.")
            else:
                self.report(f"outputs.{index}", f"The plant has no output '{name}'. {suggest(name, declared)}")
        return [name for name in declared if name in given]

    def _value(self, field: str, value: Any, size: int | None, nullable: bool) -> Any:
        if size is None or (value is None and nullable):
            return self._number(field, value, nullable)
        if not isinstance(value, list | tuple) or len(value) != size:
            self.report(field, f"Give a list of {size} numbers.")
            return None
        return [self._number(f"{field}.{index}", element, nullable) for index, element in enumerate(value)]

    def _number(self, field: str, value: Any, nullable: bool) -> float | None:
        if value is None and nullable:
            return None
        if isinstance(value, bool) or not isinstance(value, int | float):
            hint = ", without quotes" if isinstance(value, str) else ""
            self.report(field, f"Give one number{hint}{', or null if there is no reading' if nullable else ''}.")
        elif not abs(value) <= MAX_MAGNITUDE:  # true of NaN too
            self.report(field, f"Give a finite number, no larger than the limit of {MAX_MAGNITUDE:g}.")
        else:
            return float(value)
        return None
