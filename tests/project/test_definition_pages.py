import re
from pathlib import Path

import pytest

from app.plant.checking import check_definition
from app.plant.files import read_definition
from app.plant.parsing import parse_definition
from app.plant.tuning import Tuning

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(("page", "count"), [("definition.md", 3), ("units.md", 1)])
def test_the_example_definitions_are_valid(page, count):
    examples = re.findall(r"```yaml\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    assert len(examples) == count
    for example in examples:
        check_definition(parse_definition(read_definition(example).document))


def test_every_tuning_option_is_documented():
    page = (DOCS / "tuning.md").read_text(encoding="utf-8")
    assert [name for name in Tuning.model_fields if name != "preset" and f"`{name}`" not in page] == []
