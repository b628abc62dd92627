import pytest

from app.plant.errors import DefinitionError
from app.plant.parsing import parse_definition
from tests.support.signals import document


def test_durations_are_seconds_or_text():
    settings = parse_definition(document(steady_state={"window": "1.5 h", "settling_time": 90})).steady_state
    assert (settings.window, settings.settling_time) == (5400, 90)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"steady_state": {"window": "soon"}}, "steady_state.window: Give a number of seconds"),
        ({"steady_state": {"window": 1, "settling_time": "1 h"}}, "limit of 100 windows"),
        ({"steady_state": {"time_zone": "Europe/Berln"}}, "Did you mean 'Europe/Berlin'?"),
        ({"y": {"scale": 0}}, "outputs.y: A scale of 0"),
        ({"y": {"valid": {"lower": 2, "upper": 1}}}, "outputs.y.valid: lower (2) is above"),
        ({"u": {"size": 3, "tag": ["a", "b"]}}, "inputs.u: Give one tag for each element: 3, not 2."),
        ({"parameters": {"price": "9,5"}}, "parameters.price: '9,5' is text. Write the number with a decimal point"),
        ({"u": {"max_move": "1,5"}}, "inputs.u.max_move: '1,5' is text. Write the number with a decimal point"),
        ({"u": {"upper": "15 t/h"}}, "Write the number alone"),
        ({"y": {"lab": "true"}}, "Remove the quotes: write true."),
        ({"u": {"tag": " "}}, "cannot be blank"),
    ],
)
def test_bad_settings_name_the_field_and_the_mend(parts, words):
    with pytest.raises(DefinitionError) as caught:
        parse_definition(document(**parts))
    assert words in str(caught.value)
