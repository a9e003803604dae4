import shutil
import sys

import py_trees
import pytest
from py_trees import composites, decorators

import missiontree
from missiontree.behaviours.framework.control import Control
from missiontree.language.any_file import problems_in
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import Request
from tests.support import ENVIRONMENT, ROOT, cli

NOTE = "tree: {ros_publish: {topic: /note, type: std_msgs/msg/String}}"
ADVICE = "this needs ROS 2 .* Install ros-jazzy-ros-base"


@pytest.fixture
def shadow(write, tmp_path, monkeypatch):
    """Put a file ahead of what is installed, as sourcing a ROS distribution does."""
    monkeypatch.setitem(ENVIRONMENT, "PYTHONPATH", f"{ROOT}:{tmp_path}")
    return write


@pytest.mark.parametrize(("mission", "connect"), [(NOTE, []), ("tree: succeed", ["lidar=ros"])])
def test_a_mission_that_needs_ros_passes_the_check_and_its_run_says_what_to_install(
    write, monkeypatch, mission, connect
):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    path = write("m.yaml", mission)
    assert not problems_in(Request(path, connect=connect))
    with pytest.raises(missiontree.InputError, match=ADVICE):
        missiontree.run(path, connect=connect)


@pytest.mark.parametrize("command", [("run", "goto", "--ros"), ("serve",)])
def test_the_commands_say_what_to_install(shadow, command):
    shadow("rclpy.py", "raise ImportError('not here')")
    run = cli(*command)
    assert (run.returncode, run.stdout) == (2, "")
    assert "this needs ROS 2 (not here). Install ros-jazzy-ros-base" in run.stderr


def test_a_py_trees_that_is_too_old_is_named_with_its_place(shadow, tmp_path):
    shutil.copytree(py_trees.__path__[0], tmp_path / "py_trees")
    shadow("py_trees/version.py", "__version__ = '2.3.0'")
    run = cli("run", "goto")
    assert run.returncode == 2
    assert run.stderr.startswith(
        f"{tmp_path / 'py_trees'}: this is py_trees 2.3.0, but 2.6 or later is needed"
    )


@pytest.mark.parametrize(
    ("leaf", "complaint"),
    [
        ("ros_publish: {topic: two words, type: std_msgs/String}", "'two words' is not a ROS name"),
        ("ros_wait_for: {topic: /a, type: String}", "write package/msg/Name"),
        ("ros_service: {service: /a, type: std_msgs/msg/String}", "write package/srv/Name"),
        ("ros_action: {action: a//b, type: nav2_msgs/action/Spin}", "'a//b' is not a ROS name"),
    ],
)
def test_the_check_finds_a_bad_name_or_type(write, leaf, complaint):
    (problem,) = problems_in(Request(write("m.yaml", f"tree:\n  {leaf}")))
    assert "m.yaml:2:" in str(problem)
    assert complaint in str(problem)


def test_an_address_must_be_a_topic(write):
    with pytest.raises(missiontree.InputError, match="'/dev/tty-1' is not a ROS name"):
        missiontree.run(write("m.yaml", "tree: succeed"), connect=["base=ros:/dev/tty-1"])


def test_every_node_with_children_is_of_a_kind_that_the_watchers_know():
    known = composites.Sequence | composites.Selector | composites.Parallel | decorators.Decorator
    controls = [kind for kind in Catalogue(()).nodes.values() if issubclass(kind, Control)]
    assert len(controls) > 20
    assert [kind.tag for kind in controls if not issubclass(kind, known)] == []
