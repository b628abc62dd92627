import json

import pytest

from tests.support.exports import read, values

RECORDS = [{"FQN": "TI1", "DateTime": "2025-03-03T08:00:00Z", "OpcQuality": 192, "Value": 1.0}]
EVENTS = [{"Timestamp": "2025-03-03T08:00:00Z", "Value": 1.0, "Good": True}]
FAILURE = {"Errors": ["The stream broke."], "StatusCode": 500}


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ({"value": RECORDS, "@odata.nextLink": "next"}, "one page of several"),
        ({"items": RECORDS, "nextCursor": "a"}, "one page of several"),
        ({"data": RECORDS, "paging": {"has_more": True}}, "one page of several"),
        ({"Items": [{"Name": "TI1", "Items": EVENTS}], "Links": {"Next": "next"}}, "one page of several"),
        ({"Items": [{"Name": "TI1", "Items": EVENTS}], "WebException": FAILURE}, "'The stream broke.'"),
        ({"Items": [{"Name": "TI1", "Items": EVENTS, "WebException": FAILURE}]}, "'The stream broke.'"),
        ({"value": RECORDS, "errors": [{"message": "Timed out"}] * 2}, "'Timed out'"),
    ],
)
def test_a_reply_that_is_not_the_whole_answer_is_read_with_a_note(reply, words):
    assert values(reply) == {"TI1": [1]}
    assert [words in note for note in read(reply).notes] == [True]


def test_a_whole_answer_gets_no_note():
    pages = [{"value": RECORDS, "@odata.nextLink": "next"}, {"value": RECORDS, "next": None, "errors": []}]
    assert read("\n".join(map(json.dumps, pages))).notes == []


def summary(*kinds):
    items = [{"Type": kind, "Value": EVENTS[0] | {"Value": n}} for n, kind in enumerate(kinds)]
    return {"Items": [{"Name": "TI1", "Items": items}]}


def test_pis_summaries_are_kept_apart():
    assert values(summary("Average", "StdDev")) == {"TI1.Average": [0], "TI1.StdDev": [1]}
    assert (list(read(summary("Average")).tags), read(summary("Average")).notes) == (["TI1"], [])
    assert "summary 'StdDev'" in read(summary("StdDev")).notes[0]
