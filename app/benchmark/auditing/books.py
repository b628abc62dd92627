"""What a run truly gained, and how long it was truly past each limit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from app.plant.definition import PlantDefinition
from app.plant.rates import split_rate


@dataclass
class Books:
    plant_id: str
    definition: PlantDefinition
    end: datetime | None = None
    benefit: float = 0.0
    seconds: float = 0.0
    seconds_past_limit: dict[str, float] = field(default_factory=dict)
    gains: dict[datetime, float] = field(default_factory=dict)  # at the time of each measurement

    def enter(self, time: datetime, seconds: float, gain: float, shares_past: Mapping[str, float]) -> None:
        """For one measurement, which stands for so long."""
        per, seconds = split_rate(self.definition.objective_unit)[1], min(seconds, self.definition.stale_after)
        self.benefit += gain * (seconds / per if per else 1.0)
        self.seconds += seconds
        self.gains[time] = gain
        for name, share in shares_past.items():
            self.seconds_past_limit[name] = self.seconds_past_limit.get(name, 0.0) + share * seconds
