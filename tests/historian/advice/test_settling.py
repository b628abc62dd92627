import numpy as np
import pytest
from scipy.signal import lfilter

from app.historian.advice.settling import CANNOT_TELL
from app.historian.advice.suggestions import suggest
from app.plant.files import read_definition
from app.plant.parsing import parse_definition
from app.plant.signals import to_seconds
from tests.support.commands import rto
from tests.support.signals import document, every, wide_csv

MINUTES = np.arange(3 * 1440)


def lagged(values, lag, dead_time=0):
    kept = np.exp(-1 / lag)
    return lfilter([1 - kept], [1, -kept], values - values[0])[np.maximum(MINUTES - dead_time, 0)]


def steps(rng):
    return rng.uniform(3, 7, 40)[np.searchsorted(np.cumsum(rng.uniform(200, 700, 39)), MINUTES)]


def drift(rng):
    wandering = lagged(lagged(np.append(0, rng.normal(size=len(MINUTES) - 1)), 600), 60)
    return wandering / wandering.std()


def analysed(values, cycle=30):
    return values[MINUTES // cycle * cycle]


def settling_of(respond, noise=0.02, cycle=1):
    rng = np.random.default_rng(0)
    u = steps(rng)
    y = analysed(50 + respond(u, rng) + noise * rng.normal(size=len(u)), cycle)
    found = suggest(parse_definition(document()), {"u": every(u), "y": every(y)})
    [settling] = [each for each in found if each.field == "steady_state.settling_time"]
    return None if CANNOT_TELL in settling.why else to_seconds(settling.value) / 60


@pytest.mark.parametrize(
    ("respond", "how", "true"),
    [
        pytest.param(lambda u, _: lagged(u, 3), {}, 12, id="quick"),
        pytest.param(lambda u, _: lagged(u, 90), {}, 352, id="as slow as the moves"),
        pytest.param(lambda u, _: lagged(u, 4, 100), {}, 116, id="dead time"),
        pytest.param(lambda u, _: lagged(u, 12), {"noise": 0.2}, 47, id="noisy"),
        pytest.param(lambda u, _: lagged(u, 20, 20), {"cycle": 30}, 98, id="slow analyser"),
        pytest.param(lambda u, _: 0.7 * lagged(u, 5) + 0.3 * lagged(u, 40), {}, 108, id="slow tail"),
        pytest.param(lambda u, _: 1.6 * lagged(u, 20) - 0.6 * lagged(u, 3), {}, 88, id="wrong way first"),
        pytest.param(lambda u, rng: lagged(u, 12) + drift(rng), {}, 47, id="drifting"),
        pytest.param(lambda u, rng: lagged(u + steps(rng) / 2, 12), {}, 47, id="an input that is not named"),
    ],
)
def test_the_suggested_settling_time_is_near_the_truth(respond, how, true):
    assert 0.9 * true <= settling_of(respond, **how) <= 1.45 * true


@pytest.mark.parametrize(
    ("respond", "how"),
    [
        pytest.param(lambda _, rng: drift(rng), {}, id="only drifts"),
        pytest.param(lambda _, rng: lagged(steps(rng), 12), {}, id="follows something else"),
        pytest.param(lambda u, _: np.cumsum(u - u.mean()) / 200, {}, id="never settles"),
        pytest.param(lambda u, _: lagged(u, 12), {"noise": 5}, id="lost in noise"),
        pytest.param(lambda u, _: lagged(u, 5), {"cycle": 60}, id="over between two results"),
    ],
)
def test_where_the_data_cannot_tell_it_says_so(respond, how):
    assert settling_of(respond, **how) is None


def test_a_draft_takes_noisy_steps_for_inputs_and_an_analyser_for_an_output():
    rng = np.random.default_rng(1)
    a, b = steps(rng), steps(rng)
    tags = {"a": a, "b": b, "product": 20 + lagged(a + b, 12), "steam_flow": 9 + lagged(a - b, 8), "wet": drift(rng)}
    tags = {name: values + 0.01 * rng.normal(size=len(a)) for name, values in tags.items()}
    tags |= {"impurity": analysed(tags["product"] / 10), "lab": analysed(tags["steam_flow"], 480)}

    draft = rto("init", "-", input=wide_csv({name: every(values) for name, values in tags.items()})).stdout
    found = read_definition(draft).document
    assert (list(found["inputs"]), found["steady_state"]["settling_time"]) == (["a", "b"], "50 min")
    assert {"lab", "tolerance"}.isdisjoint(found["outputs"]["impurity"]) and found["outputs"]["lab"] == {"lab": True}
