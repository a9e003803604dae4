import pytest

from missiontree.core.errors import InputError
from missiontree.language.load import Request, load_mission
from missiontree.view.web.site_editor import SiteEditor

WORLD = """\
bounds: [-5, -5, 5, 5]  # the hall
places:
  lab: [1, 2]  # by the door
  store: [3, 3]
"""
STAIRS = {"name": "stairs", "keep_out": True, "polygon": [[-4, -4], [-3, -4], [-3, -3]]}


@pytest.fixture
def world(write):
    return write("w.yaml", WORLD)


@pytest.fixture
def editor(write, world):
    mission = write("m.yaml", "include: [navigation]\nrobot: rover\nworld: w.yaml\ntree: {navigate: lab}\n")
    return SiteEditor(load_mission(Request(mission)))


def test_places_and_zones_are_saved_and_the_comments_stay(editor, world):
    places = [{"name": "lab", "pose": [1.5, 2]}, {"name": "dock", "pose": [0, -1]}]
    saved = editor.save(editor.source() | {"places": places, "zones": [STAIRS]})
    assert (saved["places"], [zone["name"] for zone in saved["zones"]]) == (places, ["stairs"])
    assert world.read_text().startswith(WORLD.replace("[1, 2]", "[1.5, 2]").partition("  store")[0])


def test_an_edit_that_the_mission_cannot_run_in_changes_nothing(editor, world):
    with pytest.raises(InputError, match="lab"):
        editor.save(editor.source() | {"places": [{"name": "store", "pose": [3, 3]}]})
    assert world.read_text() == WORLD
