import pytest

from missiontree.core.errors import InputError
from missiontree.core.yaml_editor import update_yaml_file, updated


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a:\n  b: 1  # one\n  c: 2\n", "a:\n  b: [1, 90 deg]  # one\n  c: 2\n"),
        ("a:\n    c: 2  # two\n\n# next\nd: 3", "a:\n    c: 2  # two\n    b: [1, 90 deg]\n\n# next\nd: 3"),
        ("a: {c: 2}  # two\n", "a: {c: 2, b: [1, 90 deg]}  # two\n"),
        ("a: {}\n", "a: {b: [1, 90 deg]}\n"),
        ("a:  # none yet\nd: 3\n", "a:  # none yet\n  b: [1, 90 deg]\nd: 3\n"),
        ("a:\n  b:  # old\n  - 1\n  - 2\nd: 3\n", "a:\n  b: [1, 90 deg]  # old\nd: 3\n"),
        ("d: |\n  text\n# end\n", "d: |\n  text\na:\n  b: [1, 90 deg]\n# end\n"),
        ("x: &x 1\na:\n  c: *x\n", "x: &x 1\na:\n  c: *x\n  b: [1, 90 deg]\n"),
        ("# empty\n", "# empty\na:\n  b: [1, 90 deg]\n"),
        ("", "a:\n  b: [1, 90 deg]\n"),
    ],
)
def test_only_the_value_changes(before, after):
    assert updated(before, {"a": {"b": [1, "90 deg"]}}, "f") == after


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a:\n  - x  # ex\n  - b: 1  # one\n", "a:\n  - x  # ex\n  - b: 2  # one\n"),
        ("a:\n- x\n- c: 1\nd: 3\n", "a:\n- x\n- c: 1\n  b: 2\nd: 3\n"),
        (
            "a:\r\n  - c:\r\n      e: 1  # one\r\nd: 3",
            "a:\r\n  - c:\r\n      e: 1  # one\r\n  - {b: 2}\r\nd: 3",
        ),
        ("a: [x]  # ex\n", "a: [x, {b: 2}]  # ex\n"),
        ("a: [x, y]\n", "a: [x, {b: 2}]\n"),
    ],
)
def test_an_index_changes_or_adds_one_item_of_a_list(before, after):
    assert updated(before, {"a": {1: {"b": 2}}}, "f") == after


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_the_encoding_and_the_line_ends_stay(tmp_path, encoding):
    path, text = tmp_path / "f.yaml", "# café 🤖\r\na:\r\n\t\r\n  b: 1\r\n"
    path.write_bytes(text.encode(encoding))
    update_yaml_file(path, {"a": {"b": 2, "no: #": "é"}})
    assert path.read_bytes() == (text.replace("1", "2") + "  'no: #': é\r\n").encode(encoding)


def test_a_change_that_would_reach_further_is_refused(write):
    text = "a: &shared {b: 1}\nc: *shared\n"
    path = write("f.yaml", text)
    with pytest.raises(InputError, match="by hand"):
        update_yaml_file(path, {"a": {"b": 2}})
    assert path.read_text() == text
