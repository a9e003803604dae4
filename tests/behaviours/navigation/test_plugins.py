"""Controllers and planners from plugins, beginning with the manual's own."""

import json
import math
import re

import numpy as np
import pytest

import missiontree
from missiontree import InputError, Path, SkillFailure, Twist
from missiontree.language.catalogue import Catalogue
from missiontree.language.schema import json_schema
from missiontree.skills.planning import Planner
from missiontree.skills.tracking import Controller
from missiontree.testing import assert_replays
from tests.support import ROOT, cli

ROBOT = "base: {footprint: {radius: 0.2}}\nlidar: {}\n"
NAVIGATE = "include: [navigation]\nrobot: robot.yaml\nworld: depot\ntree:\n  sequence:\n    - localize\n"
GOAL = (3.0, 2.0)


@pytest.fixture
def examples(write):
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    names = ("pure_pursuit.py", "cells.py")
    return [write(name, re.search(rf"# {name}\n.*?(?=```)", page, re.DOTALL)[0]) for name in names]


@pytest.fixture
def mission(write):
    def make(ports, skills="{}"):
        write("robot.yaml", f"{ROBOT}skills: {skills}")
        return write("m.yaml", f"{NAVIGATE}    - navigate: {{goal: [3, 2, 90 deg], {ports}}}")

    return make


def test_the_manuals_controller_and_planner_arrive_and_replay(mission, examples, tmp_path):
    tuned = "{tracking: {plugins: {pure_pursuit: {lookahead: 50 cm}}}}"
    path = mission("controller: pure_pursuit, planner: cells", tuned)
    result = missiontree.run(path, plugins=examples, record=tmp_path / "run.mcap")
    assert (result.status, result.truth["collisions"]) == ("success", 0)
    assert result.truth["pose"] == pytest.approx([*GOAL, math.pi / 2], abs=0.12)
    assert_replays(tmp_path / "run.mcap", plugins=examples)


@pytest.mark.long
def test_stress_runs_them(mission, examples):
    plugins = [word for path in examples for word in ("--plugin", path)]
    process = cli("stress", mission("controller: pure_pursuit, planner: cells"), "--runs", "2", *plugins)
    assert process.returncode == 0, process.stdout + process.stderr


def test_navigate_can_use_hybrid_astar(mission):
    assert missiontree.run(mission("planner: hybrid_astar")).status == "success"


@pytest.mark.parametrize(
    ("ports", "settings", "complaint"),
    [
        ("controller: pure_persuit", "{}", "did you mean 'pure_pursuit'"),
        ("planner: cels", "{}", "did you mean 'cells'"),
        ("controller: pure_pursuit", "{pure_pursuit: {lokahead: 1}}", "did you mean 'lookahead'"),
        ("controller: pure_pursuit", "{pure_pursuit: {lookahead: far}}", "pure_pursuit: lookahead: "),
        ("controller: pure_pursuit", "{pure_persuit: {lookahead: 1}}", "did you mean 'pure_pursuit'"),
    ],
)
def test_the_check_names_a_slip_in_the_users_own_file(mission, examples, ports, settings, complaint):
    with pytest.raises(InputError) as raised:
        missiontree.run(mission(ports, f"{{tracking: {{plugins: {settings}}}}}"), plugins=examples)
    (problem,) = raised.value.problems
    assert complaint in problem.message
    assert problem.place.file.endswith("m.yaml")


def test_the_schema_and_the_reference_list_them_only_with_the_plugin(examples):
    assert '["pid", "mpc", "fuzzy_pd", "pure_pursuit"]' in json.dumps(json_schema(Catalogue(examples)))
    assert "pure_pursuit" not in json.dumps(json_schema(Catalogue()))
    assert "pure_pursuit" in cli("nodes", "follow_path", "--plugin", examples[0]).stdout


def test_settings_reach_the_constructor_in_si_units(mission):
    made = []

    class Probe(Controller):
        def __init__(self, reach: "float", gain=2, steps: int = 1, eager=False, weights: list[float] = ()):
            made.append((reach, gain, steps, eager, weights))

        def steer(self, leg, now):
            raise SkillFailure("gave_up", "enough")

    tuned = "{tracking: {plugins: {probe: {reach: 30 cm, gain: 2.5, steps: 4, eager: yes, weights: [1, 2]}}}}"
    assert missiontree.run(mission("controller: probe", tuned), plugins=[Probe]).reason == "gave_up"
    assert made == [(0.3, 2.5, 4, True, [1.0, 2.0])]
    with pytest.raises(InputError, match="'reach' is missing"):
        missiontree.run(mission("controller: probe"), plugins=[Probe])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda: None, "Odd.steer() returned"),
        (lambda: (0.1, 0.0), "Odd.steer() returned"),
        (lambda: Twist(math.nan), "finite"),
        (lambda: Twist("fast"), "finite"),
        (lambda: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_broken_controller_ends_the_run_with_its_cause(mission, answer, words):
    class Odd(Controller):
        def steer(self, leg, now):
            return answer()

    result = missiontree.run(mission("controller: odd"), plugins=[Odd])
    assert (result.status, result.failure.node) == ("error", "follow_path")
    assert words in result.failure.message


def test_the_gate_keeps_a_reckless_controller_off_the_wall(write):
    class Reckless(Controller):
        def steer(self, leg, now):
            return Twist(50.0)

    path = write("m.yaml", "tree: {follow_path: {path: [[1, 1], [1, 3]], controller: reckless}}")
    result = missiontree.run(path, write("r.yaml", ROBOT), "depot", start=[1, 1, math.pi], plugins=[Reckless])
    assert (result.reason, result.truth["collisions"]) == ("no_progress", 0)
    assert result.truth["pose"][0] < 0.7


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "return a Path"),
        (Path(np.empty((0, 2))), "malformed"),
        (Path([[1, 1], [math.nan, 1], GOAL]), "malformed"),
        (Path([[1, 1], GOAL], headings=[0.0]), "malformed"),
        (Path([[1, 1], [2, 2]]), "1.00 m from the goal"),
    ],
)
def test_a_plan_that_does_not_lead_to_the_goal_is_never_followed(mission, answer, words):
    class Odd(Planner):
        def plan(self, request):
            return answer

    result = missiontree.run(mission("planner: odd"), plugins=[Odd])
    assert (result.status, result.reason) == ("error", "bad_value")
    assert words in result.failure.message
    assert result.truth["pose"][:2] == pytest.approx([1, 1], abs=0.01)
