"""The definition that a run gives to the optimiser."""

from typing import Any

from app.benchmark.records import RunSpec
from app.benchmark.tabled import with_a_table
from app.benchmark.uncertain import uncertainty_of
from plant_sim.catalog import get_plant
from plant_sim.changing.simulation import CHANGING_NAMES, ChangingSimulation
from plant_sim.plant import Document
from plant_sim.units.daily import HOURS, DailySimulation

# What the paper chose for each plant, beyond its algorithm. Preset `safe` gets no such help.
# Williams-Otto's published radius is in kg/s and degC, which no ball in scaled inputs matches.
_PUBLISHED_TUNING: dict[str, dict[str, Any]] = {
    "quadratic": {"radius": 0.0625},
    "photobioreactor": {"radius": 0.25, "kernel": "matern32", "shrink_on_violation": False},
}


def definition_for(spec: RunSpec) -> Document:
    tuning: dict[str, Any] = {"seed": spec.seed}
    if spec.plant in CHANGING_NAMES:
        return ChangingSimulation(spec.plant, spec.seed).definition() | {"tuning": tuning | spec.tuning}
    plant = DailySimulation(spec.plant, spec.seed).plant if spec.plant in HOURS else get_plant(spec.plant)
    document = plant.definition()
    if spec.tuning.get("preset") == "paper":
        tuning |= next((chosen for name, chosen in _PUBLISHED_TUNING.items() if spec.plant.startswith(name)), {})
    document["tuning"] = tuning | spec.tuning
    if spec.stated_noise is not None:
        at_start = plant.outputs(plant.start)
        for name, output in document["outputs"].items():
            output["noise"] = spec.stated_noise * float(plant.noise_of(name, at_start).max())
    if spec.uncertainty is not None:
        document = uncertainty_of(spec).applied(document, spec.seed, declared=spec.declared)
    return document if spec.cases is None else with_a_table(document, spec.cases, spec.seed)
