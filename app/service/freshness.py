"""How long a plant's data, and so its setpoint, may be trusted."""

from datetime import datetime, timedelta

from app.store.plants import Plant, Standing


def fresh_until(plant: Plant | Standing, now: datetime) -> datetime:
    """From its latest reading, or with none yet from its definition. A time in the future counts as now."""
    return min(plant.read_at or plant.measured_at or plant.defined_at, now) + timedelta(
        seconds=plant.headline["stale_after"]
    )
