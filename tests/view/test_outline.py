import itertools
import re
import xml.etree.ElementTree as ElementTree

import pytest

from missiontree import InputError
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import read_sound_mission
from missiontree.view.outline import as_mermaid, as_text, outline
from missiontree.view.outline_svg import as_svg
from tests.support import cli

SVG = "{http://www.w3.org/2000/svg}"


def drawn(name):
    return outline(read_sound_mission(str(name), Catalogue()))


def test_text_opens_a_subtree_at_its_first_call(write):
    mission = """
        subtrees:
          nap: {inputs: {long: float}, tree: {wait: $long}}
        tree:
          sequence: [nap: 1, repeat: {name: again, times: forever, do: {nap: 2}}]
    """
    assert as_text(drawn(write("m.yaml", mission))).splitlines() == [
        "sequence",
        "├─ nap  {long: 1}",
        "│  └─ wait  {seconds: $long}",
        '└─ repeat "again"  {times: forever}',
        "   └─ nap  {long: 2}",
    ]


@pytest.mark.parametrize("name", ["patrol", "navigation"])
def test_every_node_has_a_box_inside_the_picture_and_none_overlap(name):
    root = drawn(name)
    picture = ElementTree.fromstring(as_svg(root, name))
    rectangles = [group.find(f"{SVG}rect") for group in picture.iter(f"{SVG}g")]
    boxes = [[float(rectangle.get(key)) for key in ("x", "y", "width", "height")] for rectangle in rectangles]
    assert len(boxes) == len(as_text(root).splitlines()) == as_mermaid(root).count(" --> ") + 1
    for x, y, width, height in boxes:
        assert 0 < x < x + width < float(picture.get("width"))
        assert 0 < y < y + height < float(picture.get("height"))
    for a, b in itertools.combinations(boxes, 2):
        assert any(a[axis] + a[axis + 2] < b[axis] or b[axis] + b[axis + 2] < a[axis] for axis in (0, 1))


def test_users_text_stays_text(write):
    root = drawn(write("m.yaml", r'tree: {log: {name: "<script>&\"]) `x` %%{", message: "\e[2J\nend"}}'))
    assert "\x1b" not in as_text(root)
    texts = [text.text for text in ElementTree.fromstring(as_svg(root, "<&")).iter(f"{SVG}text")]
    assert '<script>&"]) `x` %%{' in texts
    label = re.fullmatch(r'flowchart TD\n    n0\(\["(.*)"\]\)\n', as_mermaid(root))[1]
    assert not set(label.replace("<br/>", "")) & set('<>"`%&[]')


def test_a_faulty_mission_is_refused(write):
    with pytest.raises(InputError, match="cycle"):
        drawn(write("m.yaml", "{subtrees: {a: {tree: a}}, tree: a}"))


def test_the_command_takes_the_format_from_the_file_name_and_spares_missions(write, tmp_path):
    mission = write("m.yaml", "tree: succeed")
    assert cli("render", mission, "--out", tmp_path / "m.svg").returncode == 0
    assert (tmp_path / "m.svg").read_text().startswith("<svg")
    assert cli("render", mission, "--out", mission).returncode == 2
    assert mission.read_text() == "tree: succeed"
