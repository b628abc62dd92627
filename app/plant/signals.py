"""How a plant's variables are found in historian data, and when they count as steady."""

from app.plant.fields import Label, Section, Text


class Signal(Section):
    """What inputs, outputs and disturbances have in common."""

    unit: Label | None = None
    description: Text | None = None


class SteadyStateSettings(Section):
    """When raw samples count as a steady state."""
