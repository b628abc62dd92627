"""What a solver process can be asked to do. Documents travel as JSON text, to spare the API the decoding."""

import json
from collections.abc import Mapping, Sequence

from app.optimizer import queries
from app.optimizer import step as stepping
from app.optimizer.records import BestPoint, Diagnostics, Dynamics, NoStartError, Point, Prediction
from app.optimizer.valuing.excess import excesses
from app.optimizer.valuing.gains import gains
from app.optimizer.valuing.onoff import prospect_of, readings_in_spells
from app.optimizer.valuing.stretch import Stretch
from app.optimizer.valuing.sums import Excess, Gains, Prospect, SpellReadings, Spells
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
    stretch = _unpacked(packed)
    return gains(stretch), excesses(stretch, noise)


def foresee_a_test(packed: PackedStretch, spells: Spells) -> Prospect | None:
    return prospect_of(_unpacked(packed), spells)


def read_a_test(packed: PackedStretch) -> SpellReadings:
    return readings_in_spells(_unpacked(packed))


def _unpacked(packed: PackedStretch) -> Stretch:
    earlier = [parse_definition(json.loads(text)) for text in packed.documents[:-1]]
    return Stretch(
        measurements=unpack(packed.measurements),
        definitions=[*earlier, parsed(packed.documents[-1])],
        definition_of=packed.definition_of,
        baselines=packed.baselines,
        evidence=unpack(packed.evidence),
        changes=packed.changes,
        hand_shares=packed.hand_shares,
        moved_by_hand=packed.moved_by_hand,
        flagged=packed.flagged,
    )
