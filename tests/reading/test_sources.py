"""Each vendor's shape, as its documentation describes it."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.reading.errors import ReadError
from tests.support.exports import read, refusal, samples

T0, T1, T2 = "2025-11-10T08:00:00", "2025-11-10T08:01:00", "2025-11-10T08:02:00"
MS0, MS1, MS2 = 1762761600000, 1762761660000, 1762761720000
GOOD_THEN_TWO_BAD = {"TI1": [(T0, 81.125), (T1, None), (T2, None)]}


def pi_event(time, value, **flags):
    return {"Timestamp": f"{time}Z", "Value": value, "Good": True, "Questionable": False, "Substituted": False} | flags


PI_EVENTS = [
    pi_event(f"{T0}.0000001", 81.125, Substituted=True),
    pi_event(T1, {"Name": "I/O Timeout", "Value": 246, "IsSystem": True}),
    pi_event(T2, 80, Questionable=True),
]


def long_csv(header, codes):
    return header + "\n" + "".join(f"{t},TI1,81.125,{code}\n" for t, code in zip((T0, T1, T2), codes, strict=True))


SOURCES = {
    "own": {
        "samples": [
            {"tag": "TI1", "time": f"{T0}Z", "value": 81.125},
            {"tag": "TI1", "time": MS1, "value": None},
            {"tag": "TI1", "time": MS2 / 1000, "value": 80, "good": False},
        ]
    },
    "own series": {
        "series": {"TI1": {"times_us": [MS0 * 1000, MS1 * 1000, MS2 * 1000], "values": [81.125, None, None]}}
    },
    "PI Web API": {"Links": {}, "Items": [{"WebId": "x", "Name": "TI1", "Items": PI_EVENTS}]},
    "PI snapshots": [{"Items": [{"Name": "TI1", "Value": event}]} for event in PI_EVENTS],
    "PI DataLink": "\tTI1\n10-Nov-25 08:00:00\t81.125\n10-Nov-25 08:01:00\tCalc Failed\n"
    "10-Nov-25 08:02:00\tConfigure\n",
    "IP.21": f'{{"data":[{{"t":"TI1","samples":[{{"t":{MS0},"v":81.125,"l":4}},{{"t":{MS1},"v":-nan,"l":0}},'
    f'{{"t":{MS2},"v":80,"l":1}}]}}]}}',
    "IP.21 columns": long_csv("IP_TREND_TIME,NAME,IP_TREND_VALUE,IP_TREND_QSTATUS", [0, 1, 2]),
    "IP.21 words": long_csv("IP_TREND_TIME,NAME,IP_TREND_VALUE,IP_TREND_QSTATUS", ["Good", "Suspect", "Bad"]),
    "AVEVA": {
        "@odata.context": "x",
        "value": [
            {"FQN": "TI1", "DateTime": f"{T0}Z", "OpcQuality": 192, "Value": 81.125, "Text": "81.125"},
            {"FQN": "TI1", "DateTime": f"{T1}Z", "OpcQuality": 24, "Value": None, "Text": None},
            {"FQN": "TI1", "DateTime": f"{T2}Z", "OpcQuality": 0, "Value": 80, "Text": "80"},
        ],
    },
    "AVEVA columns": long_csv("DateTime,TagName,Value,Quality", [0, 1, 16]),
    "Kepware": "\n".join(
        json.dumps({"timestamp": 1, "values": [{"id": "TI1", "v": 81.125, "q": good, "t": time}]})
        for time, good in ((MS0, True), (MS1, False), (MS2, False))
    ),
    "Ignition": long_csv("t_stamp,path,value,quality", [0, 257, -2147483136]),
    "Ignition wide": [{"t_stamp": t, "TI1": value} for t, value in ((MS0, 81.125), (MS1, "Bad"), (MS2, "NaN"))],
    "Ignition dataset": {
        "columns": [{"name": name, "type": "x"} for name in ("t_stamp", "path", "value", "quality")],
        "rows": [[MS0, "TI1", 81.125, 192], [MS1, "TI1", 80, 1073742080], [MS2, "TI1", 80, 512]],
    },
    "WinCC": '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n'
    '"TI1";"10/11/2025 8:00:00";8,1125E+01;1;45971333333,3333\n'
    '"TI1";"10/11/2025 8:01:00";80,5;0;45971334027,7778\n'
    '"$RT_OFF$";"10/11/2025 8:01:30";0;2;45971334375\n'
    '"TI1";"10/11/2025 8:02:00";80,5;0;45971334722,2222\n'
    '"$RT_COUNT$";5;;;;\n;;;;\n',
    "pasted": f'```json\n// from the gateway\n{{"Items": {json.dumps(PI_EVENTS)},\n"Name": "TI1"}}\n```\n',
    "codes saved as decimals": long_csv("Time,Item,Value,Quality", ["1.92E+02", "64.0", "0.0"]),
    "OPC DA": long_csv("Time,Item,Value,Quality", [192, 64, 0]),
    "OPC UA": long_csv("SourceTimestamp,NodeId,Value,StatusCode", [0, "0x40000000", 2147483648]),
    "quality beside each tag": f"Time,TI1,TI1 Quality\n{T0},81.125,Good\n{T1},80,Uncertain\n{T2},80,Bad\n",
    "quality of the row": f"Time,TI1,Status\n{T0},81.125,192\n{T1},80,64\n{T2},80,24\n",
}


@pytest.mark.parametrize("content", SOURCES.values(), ids=SOURCES)
def test_each_source_gives_its_good_values_and_marks_the_rest(content):
    assert samples(content) == GOOD_THEN_TWO_BAD


def test_a_quality_code_that_vendors_disagree_on_is_asked_for():
    content = long_csv("Time,Tag,Value,Quality", [192, 0, 0])
    assert str(refusal(content)).startswith("Line 3: quality '0' is good in ignition, but not in opc_da.")
    assert samples(content, quality="opc_da") == GOOD_THEN_TWO_BAD
    assert [value for _, value in samples(content, quality="ignition")["TI1"]] == [81.125] * 3
    assert refusal(long_csv("Time,Tag,Value,Quality", [0, 0, 0])).option == "quality"


def test_a_doubtful_code_that_only_comes_without_a_value_needs_no_question():
    content = f"Time,Tag,Value,Quality\n{T0},TI1,81.125,192\n{T1},TI1,,0\n{T2},TI1,,0\n"
    assert samples(content) == GOOD_THEN_TWO_BAD


def test_a_products_quality_is_a_tag():
    assert list(read(f"Time,Product,Product quality,Quality\n{T0},5,98.5,97\n").tags) == [
        "Product",
        "Product quality",
        "Quality",
    ]


def test_a_status_that_may_be_a_pumps_or_its_values_is_asked_about():
    content = f"Time,Pump,Pump status\n{T0},5,1\n{T1},0,0\n"
    assert "none" in refusal(content).choices
    assert list(read(content, quality="none").tags) == ["Pump", "Pump status"]
    assert samples(content, quality="boolean") == {"Pump": [(T0, 5), (T1, None)]}


def test_a_stream_that_does_not_name_its_tag_needs_the_option():
    assert refusal({"Items": PI_EVENTS}).option == "tag"
    assert samples({"Items": PI_EVENTS}, tag="TI1") == GOOD_THEN_TWO_BAD
    assert list(read(f"IP_TREND_TIME,IP_TREND_VALUE,IP_TREND_QSTATUS\n{T0},1,0\n", tag="TI1").tags) == ["TI1"]


def test_a_long_file_with_unknown_headers_is_told_by_its_repeated_times():
    content = "Czas;Zmienna;Odczyt\n" + "".join(f"{t};{tag};1\n" for t in (T0, T1) for tag in "AB")
    assert samples(content) == {tag: [(T0, 1), (T1, 1)] for tag in "AB"}


def test_pi_attributes_with_one_name_are_told_apart_and_a_full_page_is_pointed_out():
    streams = [{"Name": "T", "Path": f"{unit}|T", "Items": [pi_event(T0, 1)] * 1000} for unit in ("R1", "R2")]
    export = read({"Items": streams})
    assert list(export.tags) == ["R1|T", "R2|T"]
    assert "maxCount" in export.notes[0]


def test_a_bare_nan_inside_a_name_stays():
    assert list(read(f'[{{"tag": "a nan", "time": {MS0}, "value": nan}}]').tags) == ["a nan"]


@pytest.mark.parametrize("content", [{"samples": []}, {"Items": []}, {"timestamp": 1, "values": []}, []])
def test_a_reply_with_no_samples_is_no_error(content):
    assert read(content).tags == {}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"samples": [{"tag": "a",]}', "Line 1, column 2"),
        ("[" * 100_000, "nested too deeply"),
        ({"samples": [{"tag": "a", "time": "soon", "value": 1}]}, "time"),
        ({"samples": [{"tag": "a", "time": f"{T0}Z", "value": 1}, {"tag": "a", "time": 5, "value": 1}]}, "Record 2"),
        ({"series": {"a": {"times_us": [1], "values": []}}}, "equally long"),
        ({"Errors": ["Authorization has been denied"]}, "no samples"),
    ],
    ids=range(6),
)
def test_json_that_cannot_be_read_says_why(content, cause):
    assert cause in str(refusal(content))


KEYS = "Items Name Value Timestamp Good data samples t v l columns rows series times_us values tag time value inputs"
LEAVES = st.sampled_from([None, True, 0, 1.5, MS0, 10**400, "", "a", "\ud800", "\x00", f"{T0}Z"])
DOCUMENTS = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS.split()), inner, max_size=4),
)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.dictionaries(st.sampled_from(KEYS.split()), DOCUMENTS, max_size=3))
def test_any_json_is_read_or_refused_but_never_crashes(document):
    try:
        assert all(name.isprintable() for name in read(document).tags)
    except ReadError as error:
        assert str(error).endswith(".")
