import pytest

from missiontree.testing import FAILURE, RUNNING, SUCCESS, fails, succeeds

FIELD = {"bounds": [-1, -3, 6, 3]}


def test_a_subtree_runs_alone_in_a_small_world(harness):
    navigate = harness("navigate", {"goal": (2, 1)}, include=["navigation"], world=FIELD)
    assert navigate.run(within=20) is SUCCESS
    assert navigate.truth["pose"][:2] == pytest.approx([2, 1], abs=0.15)


def test_leaves_of_a_whole_mission_can_be_scripted(harness):
    scripts = {"localize": SUCCESS, "navigate": [RUNNING, SUCCESS, fails("no_path")]}
    patrol = harness.mission("patrol", simulate=False, replace=scripts)
    assert (patrol.run(), patrol.reason) == (FAILURE, "no_path")
    assert patrol.ticked == ["localize", "navigate", "navigate", "navigate"]


def test_a_scripted_leaf_can_set_its_outputs(harness):
    tree = harness.tree(
        "tree: {sequence: [localize: {pose: $here}, log: $here.x]}",
        replace={"localize": succeeds(pose=[4, 5])},
    )
    tree.run()
    assert tree.messages == ["4"]


def test_a_tree_that_does_not_end_fails_the_test(harness):
    with pytest.raises(AssertionError, match="'wait' still runs after 1 s"):
        harness("wait", {"seconds": 9}).run(within=1)


def test_misspelt_names_are_refused(harness):
    with pytest.raises(ValueError, match="did you mean 'localize'"):
        harness.mission("goto", replace={"localise": SUCCESS})
    with pytest.raises(ValueError, match="did you mean 'battery'"):
        harness("succeed").feed(batery=None)
    with pytest.raises(ValueError, match="no scripted reading 'lidar'"):
        harness("succeed").silence("lidar")
    with pytest.raises(ValueError, match="did you mean 'seconds'"):
        harness("wait", {"seconds": 1}).write(second=2)
    with pytest.raises(ValueError, match="did you mean 'pose'"):
        harness.mission("goto", replace={"localize": succeeds(pos=[1, 2])})
    with pytest.raises(ValueError, match="the script of 'localize' is a status"):
        harness.mission("goto", replace={"localize": "success"})


def test_a_test_never_opens_the_robot_files_connections(harness):
    robot = {"base": {"footprint": {"radius": 0.2}}, "connections": {"base": "wheeltec:/dev/no-such-port"}}
    leaf = harness("drive", {"vx": 0.2, "seconds": 1}, robot=robot, world=FIELD)
    leaf.run()
    assert leaf.truth["distance"] > 0.1


def test_a_scripted_robot_knows_where_it_is(harness):
    assert harness("localized").tick() is SUCCESS
