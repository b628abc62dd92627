from app.optimizer.records import Measurement
from app.optimizer.step import step
from app.plant.parsing import parse_definition
from plant_sim.simulation import Simulation


def test_a_grid_that_is_coarse_for_a_narrow_corridor_does_not_strand_the_search_at_its_first_probe():
    simulation = Simulation("column", seed=102)
    document = simulation.definition()
    for spec in document["inputs"].values():
        spec["resolution"] = (spec["upper"] - spec["lower"]) / 100
    definition, inputs, state, measurements, truths = parse_definition(document), document["start"], {}, [], []
    for number in range(1, 17):
        result = simulation.move(inputs)
        truths.append(result.truth)
        measurements.append(Measurement(number, **result.measurement, asked=inputs))
        decision, state = step(definition, state, measurements, 102)
        inputs = decision.inputs
    assert min(truth.gap for truth in truths if truth.feasible) < 0.15
