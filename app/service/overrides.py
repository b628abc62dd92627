"""What overriding each kind of alarm does, in the words that an operator is shown first."""

from app.optimizer.records import Record


class Override(Record):
    action: str
    """What it does, as a button would say it."""
    effect: str


_TRUST_AN_OUTPUT = Override(
    action="Vouch for the instrument",
    effect="Moves resume, on your word that the instrument is sound. If it is not, the plant can pass a limit unseen. "
    "It stays marked until it responds, and the alarm returns if later moves show that it does not.",
)
_TRUST_A_NEW_LEVEL = Override(
    action="Vouch for the instrument",
    effect="Moves resume, on your word that the instrument is sound. Room that the new reading gives to a limit is "
    "used only once it has responded to a move. The alarm returns if moves show that it does not.",
)
_DO_WITHOUT = Override(
    action="Go on without it",
    effect="Moves resume with no reading of this output. Its limits are then kept by prediction alone.",
)
_TRUST_AN_INPUT = Override(
    action="Vouch for the reading",
    effect="The optimiser takes the plant to be where this input reads, learns from it, and resumes moves from there.",
)
_TRUST_A_DISTURBANCE = Override(
    action="Vouch for the reading",
    effect="The optimiser takes this value as true, and resumes moves to suit it.",
)
_TRY_AGAIN = Override(
    action="Try the input again",
    effect="The optimiser forgets that the input did not follow its setpoint, and moves it like any other.",
)
_MAY_START = Override(
    action="Release the unit", effect="The optimiser may start this unit again, from the next setpoint."
)
_MAY_STOP = Override(
    action="Release the unit", effect="The optimiser may stop this unit again, from the next setpoint."
)

OVERRIDES = {
    "input_outside": _TRUST_AN_INPUT,
    "input_jumped": _TRUST_AN_INPUT,
    "input_stuck": _TRY_AGAIN,
    "input_offset": _TRY_AGAIN,
    "output_frozen": _TRUST_AN_OUTPUT,
    "output_shifted": _TRUST_A_NEW_LEVEL,
    "output_invalid": _DO_WITHOUT,
    "output_missing": _DO_WITHOUT,
    "disturbance_outside": _TRUST_A_DISTURBANCE,
    "unit_tripped": _MAY_START,
    "unit_not_started": _MAY_START,
    "unit_not_stopped": _MAY_STOP,
}
"""Any other alarm ends only with its cause."""
