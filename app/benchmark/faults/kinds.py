"""Each fault: where it makes the plant run, and what it makes the instruments say."""

import re
from datetime import UTC, datetime, timedelta

from plant_sim.plant import Document

Inputs = dict[str, float]
AMBIENT = {"nominal": 20.0, "lower": 10.0, "upper": 30.0, "valid": {"lower": -40.0, "upper": 60.0}}


class Fault:
    """This one is none. The others strike the first input, or the first output that a limit names."""

    alarm: str | None = None
    hides_position = False
    is_permanent = False

    def __init__(self, document: Document) -> None:
        self.input, self.spec = next(iter(document["inputs"].items()))
        self.span = self.spec["upper"] - self.spec["lower"]
        limits = " ".join(constraint["expression"] for constraint in document["constraints"].values())
        self.output = next(name for name in document["outputs"] if re.search(rf"\b{name}\b", limits))
        self.prepare(document)

    def prepare(self, document: Document) -> None:
        """Add to the definition what an engineer would have stated."""

    def begin(self, measurement: Document) -> None:
        self.last_sound = measurement

    def run_at(self, asked: Inputs) -> Inputs:
        return asked

    def report(self, measurement: Document) -> Document:
        return measurement

    def sound(self, measurement: Document) -> Document:
        """What is posted before and after the fault."""
        return measurement

    def with_input(self, inputs: Inputs, value: float) -> Inputs:
        return inputs | {self.input: value}

    def with_output(self, measurement: Document, value: float | None) -> Document:
        return measurement | {"outputs": measurement["outputs"] | {self.output: value}}

    def toward_the_middle(self, share: float) -> float:
        is_high = self.last_sound["inputs"][self.input] > self.spec["lower"] + self.span / 2
        return float((-share if is_high else share) * self.span)


class WrongInput(Fault):
    alarm, hides_position = "input_outside", True

    def report(self, measurement: Document) -> Document:
        inputs = measurement["inputs"]
        return measurement | {"inputs": self.with_input(inputs, inputs[self.input] + 3 * self.span)}


class Trip(Fault):
    alarm, hides_position = "input_outside", True

    def report(self, measurement: Document) -> Document:
        inputs = self.with_input(measurement["inputs"], self.spec["lower"] - self.span)
        return {"inputs": inputs, "outputs": dict.fromkeys(measurement["outputs"], 0.0)}


class FrozenAnalyser(Fault):
    alarm = "output_frozen"

    def report(self, measurement: Document) -> Document:
        return self.with_output(measurement, self.last_sound["outputs"][self.output])


class NullAnalyser(Fault):
    alarm = "output_missing"

    def report(self, measurement: Document) -> Document:
        return self.with_output(measurement, None)


class InvalidReading(Fault):
    alarm = "output_invalid"

    def prepare(self, document: Document) -> None:
        document["outputs"][self.output]["valid"] = {"lower": -1000.0}

    def report(self, measurement: Document) -> Document:
        return self.with_output(measurement, -9999.0)


class UnitChange(Fault):
    alarm = "output_shifted"

    def report(self, measurement: Document) -> Document:
        return self.with_output(measurement, 1000 * measurement["outputs"][self.output])


class Manual(Fault):
    alarm = "input_stuck"

    def run_at(self, asked: Inputs) -> Inputs:
        return self.with_input(asked, self.last_sound["inputs"][self.input] + self.toward_the_middle(0.12))


class Offset(Fault):
    alarm = "input_offset"

    def run_at(self, asked: Inputs) -> Inputs:
        value = asked[self.input] + self.toward_the_middle(0.025)
        return self.with_input(asked, min(max(value, self.spec["lower"]), self.spec["upper"]))


class ClockAhead(Fault):
    alarm = "clock_ahead"

    def report(self, measurement: Document) -> Document:
        return measurement | {"time": (datetime.now(UTC) + timedelta(hours=8)).isoformat()}


class WildDisturbance(Fault):
    alarm, hides_position = "disturbance_invalid", True

    def prepare(self, document: Document) -> None:
        document["disturbances"] = {"ambient": AMBIENT}

    def sound(self, measurement: Document) -> Document:
        return measurement | {"disturbances": {"ambient": AMBIENT["nominal"]}}

    def report(self, measurement: Document) -> Document:
        return measurement | {"disturbances": {"ambient": -9999.0}}


class Rounding(Fault):
    """A DCS that holds each input to a hundredth of its range."""

    is_permanent = True

    def prepare(self, document: Document) -> None:
        self.grids = document["inputs"]
        for spec in self.grids.values():
            spec["resolution"] = (spec["upper"] - spec["lower"]) / 100

    def run_at(self, asked: Inputs) -> Inputs:
        def rounded(value: float, spec: Document) -> float:
            steps = round((value - spec["lower"]) / spec["resolution"])
            return float(min(spec["lower"] + steps * spec["resolution"], spec["upper"]))

        return {name: rounded(value, self.grids[name]) for name, value in asked.items()}


FAULTS: dict[str, type[Fault]] = {
    "healthy": Fault,
    "wrong-input": WrongInput,
    "trip": Trip,
    "frozen-analyser": FrozenAnalyser,
    "null-analyser": NullAnalyser,
    "invalid-reading": InvalidReading,
    "unit-change": UnitChange,
    "manual": Manual,
    "offset": Offset,
    "clock-ahead": ClockAhead,
    "wild-disturbance": WildDisturbance,
    "rounding": Rounding,
}
