"""What a solver process can be asked to do. Documents travel as JSON text, to spare the API the decoding."""

import json
from collections.abc import Mapping, Sequence

from app.optimizer import queries
from app.optimizer import step as stepping
from app.optimizer.records import BestPoint, Diagnostics, Dynamics, NoStartError, Point, Prediction
from app.optimizer.valuing import gains as valuing
from app.optimizer.valuing.sums import Excess, Gains
from app.plant.checking import check_definition, check_start_within_bounds
from app.plant.errors import DefinitionError, Findings
from app.plant.findings import findings_of
from app.plant.parsing import parse_definition
from app.service.solving.arguments import Arguments, PackedStretch, parsed
from app.service.solving.packing import unpack

REFUSALS = (DefinitionError, NoStartError)


def check(document: str, is_new: bool) -> Findings:
    check_definition(parsed(document))
    if is_new:  # a running plant's bounds may be tightened past a start that it has long left
        check_start_within_bounds(parsed(document))
    return findings_of(parsed(document))


def step(arguments: Arguments) -> tuple[str, str]:
    """The decision and the next state."""
    definition = arguments.definition
    decision, state = stepping.step(
        definition, json.loads(arguments.state), arguments.unpacked(), definition.tuning.seed, arguments.situation
    )
    return decision.model_dump_json(), json.dumps(state, separators=(",", ":"))


def predict(arguments: Arguments, points: Sequence[Point]) -> list[Prediction | None]:
    state = json.loads(arguments.state)
    return queries.predict(arguments.definition, state, arguments.unpacked(), points, arguments.situation)


def diagnose(arguments: Arguments) -> Diagnostics:
    state = json.loads(arguments.state)
    return queries.diagnose(arguments.definition, state, arguments.unpacked(), arguments.situation)


def find_dynamics(arguments: Arguments, with_responses: bool) -> Dynamics:
    state = json.loads(arguments.state)
    return queries.find_dynamics(arguments.definition, state, arguments.unpacked(), arguments.situation, with_responses)


def find_best(arguments: Arguments) -> BestPoint | None:
    state = json.loads(arguments.state)
    return queries.find_best(arguments.definition, state, arguments.unpacked(), arguments.situation)


def value(packed: PackedStretch, noise: Mapping[str, float]) -> tuple[Gains, list[Excess]]:
    stretch = valuing.Stretch(
        measurements=unpack(packed.measurements),
        definitions=[parse_definition(json.loads(text)) for text in packed.documents[:-1]]
        + [parsed(packed.documents[-1])],
        definition_of=packed.definition_of,
        baselines=packed.baselines,
        evidence=unpack(packed.evidence),
        changes=packed.changes,
    )
    return valuing.gains(stretch), valuing.excesses(stretch, noise)
