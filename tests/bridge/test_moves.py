"""What is checked is what is really written, by the writer and by `--check` alike."""

import asyncio

import pytest

from app.bridge.commissioning import check_dcs
from tests.support.bridges import INPUTS, exchanges, setpoint
from tests.support.scripted_dcs import node


def with_t(**changes):
    return INPUTS | {"T": INPUTS["T"] | changes}


@pytest.mark.parametrize(
    ("max_move", "asked", "held"),
    [(0.6, 80.6, [1000, 80]), (0.6, 80.4, [1100, 80]), (2.6, 82.6, [1100, 82]), (2.6, 77.4, [1100, 78])],
)
def test_rounding_to_an_integer_never_carries_a_move_past_max_move(dcs, config_for, caplog, max_move, asked, held):
    with exchanges(config_for(write={"F": node("F"), "T": node("WHOLE")}), with_t(max_move=max_move)) as exchange:
        exchange(setpoint(T=asked))
    assert dcs.holds("F", "WHOLE") == held
    assert ("80.6 becomes 81, which is further than max_move" in caplog.text) == (held[0] == 1000)


@pytest.mark.parametrize(
    ("tag", "changes", "passes", "words"),
    [
        ("SWITCH", {}, False, "does not hold a good number (Boolean)"),
        ("BYTE", {"upper": 400}, False, "cannot hold T = 400"),
        ("WHOLE", {"lower": 80.2, "upper": 80.8}, False, "cannot hold T = 80.2"),
        ("WHOLE", {"max_move": 0.6}, False, "a step of 1 is past T's max_move"),
        ("WHOLE", {"max_move": 0.6, "scale": 0.1}, True, "give the input a `resolution`"),
        ("T", {"max_move": 0.6}, True, "80 (Float)"),
    ],
)
def test_the_check_tries_each_nodes_type_against_its_input(config_for, tag, changes, passes, words):
    findings = asyncio.run(check_dcs(config_for(write={"F": node("F"), "T": node(tag)}), with_t(**changes)))
    (finding,) = [finding for finding in findings if finding.message.startswith("write T")]
    assert finding.ok == passes and words in finding.message
    assert all(other.ok for other in findings if other is not finding)
