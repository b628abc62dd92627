"""The range that a rehearsal gives, against what the simulator's plants really have to gain."""

from statistics import fmean, median

from app.benchmark.runner import Runner
from app.benchmark.suites.family import Half
from app.benchmark.suites.models import modelled_families
from app.benchmark.tables import Cell, Figure, Table, percent, ratio
from app.rehearsal.rehearse import rehearse
from app.rehearsal.stage import Stage
from plant_sim.catalog import NAMED_PLANTS, WRITTEN_PLANTS, get_plant

OF_EACH_FAMILY = 10


def rehearsal_tables(runner: Runner, half: Half, runs: int | None) -> list[Table]:
    groups = {"named": [name for name in (*NAMED_PLANTS, *WRITTEN_PLANTS) if "model" in get_plant(name).definition()]}
    for family, names in modelled_families(half).items():
        groups[f"{family} random"] = names[:: len(names) // OF_EACH_FAMILY][:OF_EACH_FAMILY]
    found = {name: _shares(name, runs, runner.jobs) for names in groups.values() for name in names}

    summary: list[dict[str, Cell]] = [
        {
            "plants": title,
            "count": Figure(len(names)),
            "range holds the true gain": Figure(
                fmean(found[n][0] <= 1 <= found[n][2] for n in names), percent, 0.8, ">="
            ),
            "width, median": Figure(median(found[name][2] - found[name][0] for name in names), ratio),
        }
        for title, names in groups.items()
    ]
    each: list[dict[str, Cell]] = [
        {
            "plant": name,
            **{edge: Figure(share, ratio) for edge, share in zip(("low", "median", "high"), shares, strict=True)},
        }
        for name, shares in found.items()
    ]
    note = "As multiples of the true gain: the plant's optimum against its start."
    return [Table("Each plant's rehearsed gain", each, note), Table(f"Rehearsals, {half} half", summary, note)]


def _shares(name: str, runs: int | None, jobs: int | None) -> tuple[float, float, float]:
    plant = get_plant(name)
    true = plant.evaluate(plant.start).cost - plant.optimum.cost
    gain = rehearse(Stage.of(plant.definition()), runs, None, 0, jobs, vary_risk=False).gain
    return gain.low / true, gain.median / true, gain.high / true
