"""What the next reading is waiting for. Movement holds nothing up, so only missing and bad data does."""

from collections.abc import Mapping

from app.historian.steady.status import SteadyStatus, VariableStatus, duration, status
from app.historian.transient.intervals import IntervalCutter
from app.reading.series import Series

_MOVING = ("drifting", "swinging", "settling", "waiting")


def transient_status(cutter: IntervalCutter, samples: Mapping[str, Series], now: int) -> SteadyStatus:
    judged = status(cutter, samples, now, None)
    variables = {
        name: VariableStatus(state=each.state, message=f"{name} is moving") if each.state in _MOVING else each
        for name, each in judged.variables.items()
    }
    faults = [(c, variables[c.name]) for c in cutter.online if variables[c.name].state in ("no_data", "bad", "frozen")]
    blocking = [fault.message for channel, fault in faults if fault.state == "no_data" or not channel.is_output]
    waited = now % cutter.step
    due = f"Learning on the move; the next reading is due in {duration(cutter.step - waited)}"
    update = {
        "learn_from": "transients",
        "variables": variables,
        "progress": 0.0 if blocking else round(waited / cutter.step, 3),
        "waiting_for": blocking[0] if blocking else "; ".join([due, *(fault.message for _, fault in faults[:3])]),
    }
    return judged.model_copy(update=update)
