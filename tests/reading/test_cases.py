import io

import openpyxl
import pytest

from app.plant.errors import DefinitionError
from app.plant.parsing import parse_definition
from app.reading.cases.reader import read_case_file

PLANT = {
    "id": "unit",
    "inputs": {"T": {"lower": 0, "upper": 99, "unit": "degC"}, "t": {"lower": 0, "upper": 9}},
    "outputs": {"y": {"size": 2}},
    "objective": {"maximize": "sum(y)"},
}
ROWS = [{"T": 80.5, "t": 1, "y": [1500.25, 2]}, {"T": 90, "t": 2, "y": None}, {"T": 70, "t": 3, "y": [3, 4]}]


def read(content, **model):
    definition = parse_definition(PLANT | {"model": {"kind": "table", **model}})
    return read_case_file(io.BytesIO(content.encode() if isinstance(content, str) else content), "f", definition).rows


@pytest.mark.parametrize(
    "content",
    [
        "T,t,y[0],y[1]\n80.5,1,1500.25,2\n90,2,,\n70,3,3,4\n",
        "T,t,y[0],y[1]\n80.5,1,1500.25,2\n90,2\n70,3,3,4\n",
        "Study 1\n\nNo;T (°C);t;y[1];y[2]\n1;80,5;1;1.500,25;2\n2;90;2;#NV;failed\n3;70;3;3;4\n".encode("utf-16"),
        "t,T,y[0],y[1]\nh,C,kg/s,kg/s\n1,80.5,1500.25,2\n2,90,-32767,-32767\n3,70,3,4\nAverage,80,750,3\n",
        "Status,T,t,y[0],y[1]\nOK,80.5,1,1500.25,2\nErrors,90,2,7,7\nWarnings,70,3,3,4\n",
        "T,t,y[0],y[1],converged\n80.5,1,1500.25,2,1\n90,2,7,7,0\n70,3,3,4,1\n",
        "State,Unit,A,B,C\nT,C,80.5,90,70\nt,h,1,2,3\ny[0],kg/s,1500.25,<empty>,3\ny[1],kg/s,2,<empty>,4\n",
    ],
)
def test_a_file_as_a_simulator_saves_it_reads_like_a_clean_one(content):
    assert read(content) == ROWS


def test_a_workbook_and_names_and_units_of_the_simulators_own():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["Case study"], ["R1 - Temp (K)", "t", "a", "b"], [353.5, 1, 1500.25, 2], [363, 2], [343, 3, 3, 4]):
        book.active.append(row)
    book.save(saved)
    assert read(saved.getvalue(), variables={"T": {"name": "R1 - Temp", "offset": -273}, "y": ["a", "b"]}) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("T,t,y[0],y[1]\n", "no cases"),
        ("T,t,y[0],y[1]\n1,2,3,4\n1,2,3\n5,6,7,8\n", "Line 3 has 3 cells"),
        ("T,t,y[0],y[1]\n1,2,3,4,5\n", "Line 2 has 5 cells"),
        ("T,t,y[0],y[1]\n1,,3,4\n", "Line 2: t is empty"),
        ("T,t,y[0],y[1]\n1,2,3..1,4\n", "y[0] is '3..1'"),
        ("Temp,time,y[0],y[1]\n1,2,3,4\n", "No column is named 'T'"),
        ("T,y[0],y[1]\n1,3,4\n", "match the same column"),
        ("T,t,y[0]\n1,2,3\n", "No column is named 'y[1]'"),
        ("T,t,T,y[0],y[1]\n1,2,1,3,4\n", "2 columns are named 'T'"),
        ("T (K),t,y[0],y[1]\n350,2,3,4\n", "in K, and the definition in degC"),
        ('T,t,y[0],y[1]\n1,2,"1,234",4\n', "Set model.decimal"),
        ("T,t,y[0],y[1],status\n1,2,3,4,0\n2,2,3,4,1\n", "does not say whether the case solved"),
        pytest.param("T,t,y[0],y[1]\n" + "1,2,3,4\n" * 50_000, "limit of 10,000 cases", id="oversized"),
    ],
)
def test_a_file_that_is_unclear_is_refused_with_the_cause(content, message):
    with pytest.raises(DefinitionError) as refusal:
        read(content)
    assert message in str(refusal.value)
