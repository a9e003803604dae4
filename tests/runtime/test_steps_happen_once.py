"""Random trees, killed and edited at random moments. The steps keep their own diary, outside the run."""

import copy
import functools
import os
import random
from collections import Counter

import py_trees.ports
import pytest

from missiontree import Input, InputError, Leaf
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.node import nodes_below
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.swap.edit import load_edit
from tests.runtime.random_trees import KINDS, USERS_NODES, Grower, exact_counts, mission_text, most_counts

SEED = int(os.environ.get("SEED", 0))
LONGEST = 3000  # ticks


class Killed(BaseException):
    pass


class Step(Leaf):
    number, ticks, ok = Input(int), Input(int), Input(bool)
    robot = None

    def steps(self):
        for _ in range(self.ticks):
            self.robot.maybe_die()
            yield
        self.robot.maybe_die()
        if not self.ok:
            return self.fail("failed")
        self.robot.diary[self.number] += 1
        return None


class Robot:
    """Runs one mission to its end. A kill leaves the state file as it was at that instant."""

    def __init__(self, folder, rng, tree, deadliness):
        self.rng, self.deadliness = rng, deadliness
        self.file, self.state = folder / "m.yaml", folder / "state.json"
        self.diary, self.kills = Counter(), 0
        self.state.unlink(missing_ok=True)
        self.file.write_text(mission_text(tree))
        self.mission = load_mission(Request(self.file, plugins=[Step, *USERS_NODES]))
        Step.robot = self

    def maybe_die(self):
        if self.rng.random() < self.deadliness:
            raise Killed

    def run(self, between_ticks=lambda session: None):
        options = RunOptions(state=self.state, resume=True) if self.deadliness else RunOptions()
        for _ in range(LONGEST):
            session = prepare(self.mission, options)
            session.open()
            try:
                for _ in range(LONGEST):
                    self.maybe_die()
                    session.tick()
                    if not session.root.active:
                        return session.close()
                    session.clock.wait_for_tick(session.context.robot.period)
                    between_ticks(session)
            except Killed:
                left = self.state.read_bytes()
                session.close()
                self.state.write_bytes(left)
                self.kills += 1
            else:
                break
        raise AssertionError(f"it never ends: {self.file.read_text()}")


@pytest.fixture(autouse=True)
def quick_starts(monkeypatch):
    """Neither a flush to the disk nor py_trees' scan of each new node's class bears on what is tested."""
    if scan := getattr(py_trees.ports, "_ports_class_is_abstract", None):
        monkeypatch.setattr(py_trees.ports, "_ports_class_is_abstract", functools.cache(scan))
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def test_the_random_trees_have_every_control_node():
    controls = {kind.tag for kind in Catalogue().nodes.values() if issubclass(kind, Control)}
    assert {tag.lstrip("_") for tag in controls} <= set(KINDS)


@pytest.mark.long
def test_through_a_thousand_kills_each_step_is_done_as_often_as_without(tmp_path):
    rng, kills, kinds = random.Random(SEED), 0, set()
    while kills < 1000 or kinds < set(KINDS):
        tree = Grower(rng).mission()
        robot = Robot(tmp_path, rng, tree, deadliness=rng.choice([0.1, 0.3]))
        assert (robot.run().status, robot.diary) == ("success", exact_counts(tree)), mission_text(tree)
        kills += robot.kills
        kinds |= {node.kind for node in tree.walk()} & set(KINDS)
    print(f"{kills} kills")


class Editor:
    def __init__(self, folder, rng, deadliness):
        self.grower = Grower(rng)
        self.tree = self.grower.mission()
        self.robot = Robot(folder, rng, self.tree, deadliness)
        self.allowed = most_counts(self.tree)
        self.edits, self.story = Counter(), [mission_text(self.tree)]

    def edit(self, session):
        if self.edits.total() >= 12:
            return
        busy = {node.number for node in nodes_below(session.root) if isinstance(node, Step) and node.active}
        running = {node.number for node in self.tree.walk() if busy & {n.number for n in node.walk()}}
        for _ in range(10):
            tree = copy.deepcopy(self.tree)
            if (how := self.grower.edit(tree, running)) and mission_text(tree) != mission_text(self.tree):
                break
        else:
            return
        self.robot.file.write_text(mission_text(tree))
        edited = load_edit(session.mission)
        try:
            session.swap(edited)
        except InputError as error:
            assert "would be done again" in str(error) or "InTurn a follow_edit" in str(error)  # noqa: PT017
            self.edits["refused"] += 1
            return
        self.tree, self.allowed = tree, self.allowed | most_counts(tree)
        self.edits[how] += 1
        self.story.append(
            f"at {session.context.now:.2f}, after {dict(self.robot.diary)}: {mission_text(tree)}"
        )
        self.robot.mission = edited
        session._observers.tell("idle")  # as in a pause: the state now belongs to the edited mission


@pytest.mark.long
@pytest.mark.parametrize(("wanted", "deadliness"), [(1000, 0), (150, 0.1)], ids=["alone", "with kills"])
def test_no_hot_edit_makes_a_step_happen_more_often_than_the_tree_says(tmp_path, wanted, deadliness):
    rng, edits = random.Random(SEED), Counter()
    while edits.total() - edits["refused"] < wanted:
        editor = Editor(tmp_path, rng, deadliness)
        result = editor.robot.run(editor.edit)
        assert result.status in ("success", "failure")
        assert editor.robot.diary - editor.allowed == Counter(), "\n".join(editor.story[-4:])
        edits += editor.edits
    print(dict(edits))
    assert min(edits[how] for how in ("insert", "delete", "reorder", "change")) > wanted / 20
    assert edits["refused"] < wanted / 10
