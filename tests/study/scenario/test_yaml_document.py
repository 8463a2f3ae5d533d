import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from wsnsim import InputError
from wsnsim.study.scenario.yaml_document import parse_document, write_document


def read(text):
    return parse_document(text, "s.yaml")


def test_ordinary_yaml_reads_as_ruamel_reads_it():
    text = """
    base: &base {k: 2, share: 1e-3, on: yes}
    list:
      - {<<: *base, k: 3}
      - [1, -2.5, "7", null, true, ~]
    text: |
      two
      lines
    """
    assert read(text).data == YAML(typ="safe", pure=True).load(text)


def test_numbers_keep_their_spelling_through_a_rewrite():
    written = ["007", "1.10", "12e4", "+5", "1."]
    numbers = read(f"[{', '.join(written)}]").data
    assert numbers == [7, 1.1, 120_000, 5, 1]
    assert [str(number) for number in read(write_document(numbers)).data] == written


def test_keys_and_items_know_their_lines():
    lines = read("a: 1\n\nb:\n  - x\n  - c: 2\n    d: 3\n").lines
    assert (lines["a",], lines["b", 1], lines["b", 1, "d"]) == (1, 5, 6)


@pytest.mark.parametrize(
    "text",
    [
        "a:\t1\t# note\n\t\nb:\n  c: [2,\t3]\t\n",
        "```yaml\na: 1\nb: {c: [2, 3]}\n```\n",
        "a:\u00a01\nb:\n\u00a0\u00a0c: [2, 3]\n---\n",
    ],
)
def test_what_typing_and_pasting_leave_behind_is_read(text):
    assert read(text).data == {"a": 1, "b": {"c": [2, 3]}}


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("a: 1\nb: 2\na: 3", 3, "duplicate key, first given on line 1"),
        ("a: 1\nb: {fraction: 0,5}", 2, "no comma"),
        ("b: {k:2}", 1, "space after the colon"),
    ],
)
def test_slips_are_noted_and_reading_goes_on(text, line, words):
    [(found_line, message)] = read(text).mistakes
    assert found_line == line and words in message


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))
TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n\tb: 1", "line 2.*indent with spaces"),
        ("a: [1, 2\nb: 3", "brackets, commas and quotes from line 1"),
        ("a: 1\n  b: 2", "line 2.*indentation"),
        ("a: 1\nb 2\nc: 3", "line 2.*key: value"),
        ('file: "C:\\Users\\motes.csv"', "single quotes"),
        ("a: 1\nb: \x07", "line 2"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: !!python/object/apply:os.getcwd []", "tags such as"),
        ("a: &self [*self]", "names no earlier"),
        ("[1]: 2", "a key's name"),
        pytest.param("a: " + "[" * 100_000, "limit of 32 levels", id="deep"),
        pytest.param(TOWER, "limit of 32 levels", id="deep by aliases"),
        pytest.param(BOMB, "aliases expand past the limit", id="wide by aliases"),
    ],
)
def test_refusals_name_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


TEXT = st.text(st.characters(exclude_categories=["Cs"]), max_size=8) | st.sampled_from(
    ["007", "1e3", "-.5", "NULL", "tRue", "<<", "a: b", " - ", "\u00a0x", "2001-01-01", "="]
)


@settings(max_examples=60)
@given(st.lists(TEXT | st.integers() | st.floats(allow_nan=False, allow_infinity=False)), TEXT)
def test_what_is_written_is_read_back(items, label):
    data = {"items": items, "blocks": [{"label": label, "off": None}]}
    assert read(write_document(data)).data == data
    assert read(write_document(data, one_line=True)).data == data
