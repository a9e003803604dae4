"""Projects of release 0.1.0 run unchanged. The samples are that release's own files; never edit them."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import missiontree
from missiontree import Input, Leaf, Output, Status
from missiontree.language.any_file import problems_in
from missiontree.language.catalogue import LATER_NODES, Catalogue
from missiontree.language.groot.exporter import export_xml
from missiontree.language.groot.importer import import_xml
from missiontree.language.load import Request, load_mission
from tests.support import ENVIRONMENT, ROOT

KEPT = Path(__file__).parent / "releases" / "0.1.0"
BUNDLED = KEPT / "bundled"
# Each mission's robot and world, and params that keep its run short.
MISSIONS = {
    "cross_unknown": ("jackal", "thicket", {}),
    "deliver": ("mobile_manipulator", "depot", {}),
    "explore": ("rover", "../../../../formats/0.2.0/world", {}),
    "goto": ("rover", "depot", {"goal": [3, 1]}),
    "patrol": ("rover", "depot", {"waypoints": [[3, 1]]}),
    "pick_and_place": ("roarm_desk", "desk", {}),
    "robocon": ("robocon_r2", "robocon_2024", {"balls": 1}),
    "vfh_course": ("rover", "clutter", {"waypoints": [[-6, 4]]}),
}
GOTO = "robot: rover\nworld: depot\ninclude: [navigation]\ntree: {sequence: [localize, {navigate: [2, 1]}, %s]}\n"


def test_the_starter_project_passes_its_own_tests(tmp_path):
    project = shutil.copytree(KEPT / "starter", tmp_path / "project")
    command = [sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(command, cwd=project, env=ENVIRONMENT, capture_output=True, text=True)
    assert "4 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("path", sorted(BUNDLED.rglob("*.yaml")), ids=lambda path: path.stem)
def test_each_bundled_file_passes_the_check(path):
    assert [str(problem) for problem in problems_in(Request(path))] == []


@pytest.mark.parametrize("name", MISSIONS)
def test_each_mission_succeeds_on_its_own_robot_and_world(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # explore saves a map
    robot, world, params = MISSIONS[name]
    robot, world = BUNDLED / f"robots/{robot}.yaml", BUNDLED / f"worlds/{world}.yaml"
    result = missiontree.run(BUNDLED / f"missions/{name}.yaml", robot, world, params)
    assert (result.failure, result.truth["collisions"]) == (None, 0)


def test_a_copy_of_the_library_still_navigates(write):
    shutil.copy(BUNDLED / "missions/library/navigation.yaml", write("mine.yaml", ""))
    result = missiontree.run(write("m.yaml", GOTO.replace("[navigation]", "[mine.yaml]") % "succeed"))
    assert result.failure is None
    assert result.truth["pose"][:2] == pytest.approx([2, 1], abs=0.15)


def test_every_node_that_was_bundled_later_is_known_to_be():
    names = {name for node in Catalogue().nodes.values() for name in (node.tag, *node.aliases)}
    assert names - set((KEPT / "nodes.txt").read_text().split()) == set(LATER_NODES)


def own_leaf(tag):
    def update(self):
        self.said = self.word
        return Status.SUCCESS

    ports = {"word": Input(str, "Any."), "said": Output(str, "The same.")}
    return type("Own", (Leaf,), {"tag": tag, "update": update, **ports})


def test_a_plugins_nodes_of_later_names_run_in_its_mission_but_not_inside_navigate(write):
    steps = ", ".join(f"{{{tag}: {{word: {tag}, said: $by_{tag}}}}}" for tag in LATER_NODES)
    result = missiontree.run(write("m.yaml", GOTO % steps), plugins=[*map(own_leaf, LATER_NODES)])
    assert result.failure is None
    assert tuple(result.blackboard[f"by_{tag}"] for tag in LATER_NODES) == LATER_NODES


def test_subtrees_of_later_names_run_too(write):
    subtrees = "".join(f"  {tag}: {{tree: {{log: mine}}}}\n" for tag in LATER_NODES)
    mission = write("m.yaml", GOTO % ", ".join(LATER_NODES) + f"subtrees:\n{subtrees}")
    assert missiontree.run(mission).failure is None


def test_a_replacement_with_the_ports_of_its_day_still_serves_navigate(write):
    class PlanAstar(Leaf):
        goal = Input(missiontree.Pose, "Where to.")
        tolerance = Input(float, "Unused.", default=None)
        allow_unknown = Input(bool, "Unused.", default=None)
        path = Output(missiontree.Path, "A straight line.")

        def update(self):
            ends.append(self.goal.x)
            self.path = missiontree.Path(np.linspace((1.0, 1.0), (self.goal.x, self.goal.y), 20))
            return Status.SUCCESS

    ends, mission = [], write("m.yaml", GOTO % "succeed")
    assert (missiontree.run(mission, plugins=[PlanAstar]).failure, ends) == (None, [2])
    (warning,) = problems_in(Request(mission, plugins=[PlanAstar]))
    assert warning.message.endswith("do not reach it: planner, speed")


@pytest.mark.parametrize("node", ["Dock", "dock", "ConfirmPose"])
def test_a_groot_node_of_a_later_name_is_the_projects_own(write, node):
    xml = write("t.xml", f'<root BTCPP_format="4"><BehaviorTree ID="M"><{node}/></BehaviorTree></root>')
    conversion = import_xml(xml, Catalogue())
    (unknown,), (note,) = conversion.unknown, conversion.problems
    assert unknown.tag in LATER_NODES
    assert "without your plugin" in note.message


def test_but_an_export_of_ours_comes_back_with_the_bundled_ones(write):
    mission = load_mission(Request("courier"))
    xml = write("t.xml", export_xml(mission.file, mission.catalogue))
    assert import_xml(xml, mission.catalogue).unknown == []


def test_pip_and_ros_are_told_the_same_version():
    version = re.search(r'^version = "(.*)"', (ROOT / "pyproject.toml").read_text(), re.MULTILINE)[1]
    assert f"<version>{version}</version>" in (ROOT / "package.xml").read_text()
