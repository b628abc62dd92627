import json
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.plant.files import MAX_FILE_BYTES, FileError, read_definition, write_yaml

TEXT = """\
id: dryer
inputs:
  T:
    lower: 70
    upper: 1e2
    unit: °C
outputs:
  moisture: {noise: 1e-3}
objective: {minimize: T}
model:
  equations:
    - a = 1
    - b = 2
"""
DOCUMENT = {
    "id": "dryer",
    "inputs": {"T": {"lower": 70, "upper": 100.0, "unit": "°C"}},
    "outputs": {"moisture": {"noise": 0.001}},
    "objective": {"minimize": "T"},
    "model": {"equations": ["a = 1", "b = 2"]},
}
JSON = json.dumps(DOCUMENT, indent="\t", ensure_ascii=False)


@pytest.mark.parametrize("text", [TEXT, JSON], ids=["yaml", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["bare", "marked"])
def test_every_unicode_encoding_reads_alike(text, encoding, mark):
    assert read_definition((mark + text).encode(encoding)).document == DOCUMENT


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("  ", "\t"),
        TEXT.replace(": ", ":\t"),
        TEXT.replace("  ", "\xa0\xa0").replace(": ", ":\xa0"),
        TEXT.replace("\n", " \t\n"),
        f"%YAML 1.1\n---\n{TEXT}...\n",
        f"---\n{TEXT}---\n",
        TEXT + "\x1a",
        f"```yaml\n{TEXT}```\n",
    ],
)
def test_layouts_from_editors_read_alike(text):
    assert read_definition(text).document == DOCUMENT


def test_a_code_page_is_asked_for_and_never_guessed():
    with pytest.raises(FileError, match=r"Line 6: Byte 0xB0 .* --encoding"):
        read_definition(TEXT.encode("cp1252"))
    assert read_definition(TEXT.encode("cp1252"), "cp1252").document == DOCUMENT
    with pytest.raises(FileError, match="not a text encoding"):
        read_definition(TEXT.encode(), "klingon")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mode: off", {"mode": "off"}),
        ("id: 007", {"id": "007"}),
        ("description: 2024-01-02", {"description": "2024-01-02"}),
        ("outputs: {NO: {tag: 1.10, unit: 1}}", {"outputs": {"NO": {"tag": "1.10", "unit": "1"}}}),
        ("parameters: {unit: 010, y: .5e3, on: \u22122}", {"parameters": {"unit": 10, "y": 500.0, "on": -2}}),
        ("constraints: {1: {relaxable: no}}", {"constraints": {"1": {"relaxable": False}}}),
        ("tuning: {use_model: Off, seed: '1'}", {"tuning": {"use_model": False, "seed": "1"}}),
        ("a: 1:30", {"a": "1:30"}),
        ("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}", {"a": {"p": 1, "q": 2}, "b": {"q": 3, "p": 1}}),
        ("{a: 1}", {"a": 1}),
    ],
)
def test_bare_words_mean_what_an_engineer_means(text, expected):
    assert json.dumps(read_definition(text).document) == json.dumps(expected)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("a: 1\nb: 2\na: 3", 3, "twice, first on line 1"),
        ('{"a": 1,\n"a": 2}', 2, "twice"),
        ("a:\n  b: 1\n\tc: 2", 3, "tab"),
        ("a:\n  b: {lower: 4,5}", 2, "splits a number"),
        ("a: 1\nb: [x = max(y, z)]", 2, "quotes"),
        ("a: 1\nb: {maximize: C[-1]}", 2, "quote an expression"),
        ("a: 1\nunit: %", 2, "quotes"),
        ("a: 1\nb: \u201cx\u201d", 2, "typographic"),
        ("a: 'x\nb: 2\n", 1, "Close the quote"),
        ("a: 1\nb: .nan", 2, "finite"),
        ("a: 1\nb: 1e999", 2, "finite"),
        ('{"a":\n1e999}', 2, "finite"),
        ('{"a": NaN}', None, "finite"),
        ('{"a": 1,\n}', 2, "no comma"),
        ('{"a": 1,5}', 1, "decimal comma"),
        ('{"a": 1\n// why\n}', 2, "comments"),
        ('// why\n{"a": 1}', 1, "comments"),
        ('{"a": [1', 1, "too early"),
        ("a: 1\n---\nb: 2", 3, "second document"),
        ("a: !!python/name:print", 1, "tags"),
        ("a: &x [*x]", 1, "anchor"),
        ("a: 1\nb: \x07", 2, "U+0007"),
        ("# nothing\n", None, "empty"),
        (b"PK\x03\x04", None, "plain text"),
    ],
)
def test_faults_are_named_with_their_line(text, line, words):
    with pytest.raises(FileError) as caught:
        read_definition(text)
    assert caught.value.line == line
    assert words in str(pickle.loads(pickle.dumps(caught.value)))


def alias_bomb(seed):
    return f"a0: &a0 {seed}\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("#" * (MAX_FILE_BYTES + 1), "1,048,576 bytes"),
        ("a: " + "[" * 5000, "32 levels"),
        ('{"a":' * 5000, "32 levels"),
        ('{"a": [' + "1," * 60_000 + "1]}", "50,000 values"),
        (alias_bomb("x"), "50,000 values"),
        (f"a: &a {'x' * 10_000}\nb: [{'*a,' * 600}]", "50,000 values"),
    ],
    ids=["size", "yaml depth", "json depth", "json values", "aliases", "aliased text"],
)
def test_limits_are_named(text, limit):
    with pytest.raises(FileError, match=limit):
        read_definition(text)


def test_fields_are_found_by_line():
    file = read_definition(TEXT)
    assert file.line_of("inputs.T.upper") == 5
    assert file.line_of("model.equations.1") == 13
    assert file.line_of("inputs.T.max_move") == 3
    assert file.line_of("start") is None
    assert '"upper"' in JSON.splitlines()[read_definition(JSON).line_of("inputs.T.upper") - 1]


texts = st.text(max_size=12) | st.text("ab01 .,:()[]#-+e_<'\"\u2212", max_size=8) | st.sampled_from(["no", "<<", "1e3"])
leaves = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | texts
values = st.recursive(leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.dictionaries(texts, values, min_size=1, max_size=3))
def test_written_documents_read_back_equal_and_in_order(document):
    for text in (write_yaml(document), json.dumps(document)):
        assert json.dumps(read_definition(text).document) == json.dumps(document)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.binary(max_size=20) | st.text("a1 \n\t:-,{}[]\"'&*!%|>?#<\\U", max_size=30))
def test_any_content_gives_a_document_or_a_file_error(data):
    try:
        json.dumps(read_definition(data).document, allow_nan=False)
    except FileError as error:
        assert error.message.endswith((".", "?"))
