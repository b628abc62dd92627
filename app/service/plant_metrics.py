"""Prometheus metrics for each plant. They are read from the database at each scrape, for the caller's plants alone."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from app.service.alarms import Alarm
from app.service.change import now
from app.service.context import Service
from app.service.freshness import fresh_until
from app.service.overrides import OVERRIDES
from app.store import plants
from app.store.plants import Standing


@dataclass(frozen=True)
class PlantMetrics(Collector):
    plants: Sequence[Standing]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        stale = _gauge("stale", "1 if no measurement came within stale_after.")
        off = _gauge("switched_off", "1 if the mode is off.")
        broken = _gauge("limits_broken", "Limits that the plant is past.")
        alarms = _gauge("alarms", "Alarms that stand, whatever was answered.")
        each = _gauge("alarm", "1 for each alarm that stands.", "kind", "variable", "state")
        time = now()
        for plant in self.plants:
            standing = plant.alarms or []
            alarmed = {alarm["variable"] for alarm in standing if alarm["kind"] == "limit_broken"}
            stale.add_metric([plant.id], time >= fresh_until(plant, time))
            off.add_metric([plant.id], plant.headline["mode"] == "off")
            broken.add_metric([plant.id], len(alarmed.union((plant.outlook or {}).get("limits_broken", ()))))
            alarms.add_metric([plant.id], len(standing))
            for alarm in standing:
                each.add_metric([plant.id, alarm["kind"], alarm["variable"] or "", _state(alarm)], 1)
        yield from (stale, off, broken, alarms, each)


def read(service: Service, among: Collection[str] | None) -> PlantMetrics:
    with service.database.read() as connection:
        return PlantMetrics(plants.standings(connection, among))


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"rto_plant_{name}", meaning, labels=["plant", *labels])


def _state(alarm: Alarm) -> str:
    if alarm["accepted"] and alarm["kind"] in OVERRIDES:
        return "overridden"
    return "acknowledged" if alarm["accepted"] or alarm.get("acknowledged_at") else "new"
