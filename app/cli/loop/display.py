"""A loop's moves as they happen: a table for people, or one JSON object a line."""

import json
import textwrap
from dataclasses import asdict, dataclass

import typer
from rich.console import Console

from app.cli.client import printable
from app.cli.loop.rigs import Document, Outcome
from app.cli.wording import counted, objective_name, unit_suffix, value_text

CLOSE_GAP = 0.05
_INDENT = " " * 6


@dataclass(frozen=True)
class Move:
    number: int
    setpoint: Document
    outcome: Outcome


class Display:
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._console = Console(stderr=as_json, highlight=False, markup=False, emoji=False)
        self._plant = ""
        self._definition: Document = {}
        self._start = 0.0
        self._last: Move | None = None
        self._violations = 0
        self._first_close: int | None = None

    def say(self, message: str, style: str = "") -> None:
        self._console.print(printable(message), style=style, soft_wrap=True)

    def begin(self, plant: str, definition: Document, start_objective: float) -> None:
        self._plant, self._definition, self._start = plant, definition, start_objective
        if self._as_json:
            return
        self.say(f"Plant {plant}. {definition.get('description') or ''}".strip())
        self.say("The table shows the simulator's true values. The service sees only noisy readings.\n")
        self.say(f"Move  {'Status':12} {objective_name(definition):>12} {'Gap':>7}  Limits  Inputs", "bold")
        self.say(f"{0:4}  {'start':12} {start_objective:12.5g} {1:7.1%}")

    def move(self, move: Move) -> None:
        setpoint, outcome = move.setpoint, move.outcome
        repeated = self._last is not None and self._last.setpoint["reason"] == setpoint["reason"]
        self._last = move
        self._violations += not outcome.feasible
        if self._first_close is None and outcome.feasible and outcome.gap <= CLOSE_GAP:
            self._first_close = move.number
        if self._as_json:
            shown = {name: setpoint[name] for name in ("status", "inputs", "reason")}
            typer.echo(json.dumps({"plant": self._plant, "move": move.number, **shown, **asdict(outcome)}))
            return
        limits = "kept" if outcome.feasible else "BROKEN"
        row = f"{move.number:4}  {setpoint['status']:12} {outcome.objective:12.5g} {outcome.gap:7.1%}  {limits:6}"
        values = setpoint["inputs"] | outcome.disturbances
        inputs = "  ".join(f"{name} {value_text(value, 4)}" for name, value in values.items())
        fits = len(row) + 2 + len(inputs) <= self._console.width
        self.say(f"{row}  {inputs}" if fits else row.rstrip(), "" if outcome.feasible else "red")
        if not fits:
            self._aside(inputs, "")
        if not repeated:
            self._aside(setpoint["reason"], "dim")

    def summary(self) -> None:
        if self._as_json or self._last is None:
            return
        outcome, unit = self._last.outcome, unit_suffix(self._definition["objective"])
        closeness = f"Within {CLOSE_GAP:.0%} and feasible"
        close = f"{closeness} at move {self._first_close}." if self._first_close else f"Never {closeness.lower()}."
        self.say(f"\n{close} {self._violations} of {counted(self._last.number, 'move')} broke a limit.")
        # Under another demand or feed, the start is nothing to compare with.
        is_as_at_the_start = all(
            value == self._definition["disturbances"][name]["nominal"] for name, value in outcome.disturbances.items()
        )
        start = f", from {self._start:.5g}" if is_as_at_the_start else ""
        self.say(
            f"Reached {objective_name(self._definition)} {outcome.objective:.5g}{unit}{start}. "
            f"The true optimum is {outcome.optimal_objective:.5g}: a gap of {outcome.gap:.1%}.",
            "bold",
        )

    def _aside(self, message: str, style: str) -> None:
        self.say(textwrap.fill(message, self._console.width, initial_indent=_INDENT, subsequent_indent=_INDENT), style)
