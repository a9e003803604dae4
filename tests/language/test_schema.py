import functools
import json

import jsonschema
import pytest
import yaml

from missiontree import Input, Leaf
from missiontree.config.robot import ROBOTS
from missiontree.config.world import WORLDS
from missiontree.language.catalogue import Catalogue
from missiontree.language.library import MISSIONS
from missiontree.language.load import Request, mission_problems
from missiontree.language.schema import json_schema
from tests.support import cli


class Beep(Leaf):
    pitch = Input(float, "How high.", unit="Hz", above=0)

    def steps(self):
        yield


CATALOGUE = Catalogue([Beep])
BUNDLED = [
    pytest.param(kind, path, id=f"{kind}-{path.stem}")
    for kind, folder in (("mission", MISSIONS), ("robot", ROBOTS), ("world", WORLDS))
    for path in sorted(folder.rglob("*.yaml"))
    if "image" not in yaml.safe_load(path.read_text(encoding="utf-8"))  # a ROS map
]


@functools.cache
def validator(kind):
    return jsonschema.Draft7Validator(json_schema(CATALOGUE, kind))


def test_the_command_prints_a_valid_schema():
    jsonschema.Draft7Validator.check_schema(json.loads(cli("schema").stdout))


@pytest.mark.parametrize(("kind", "path"), BUNDLED)
def test_bundled_files_are_accepted(kind, path):
    content = yaml.safe_load(path.read_text(encoding="utf-8"))
    validator(kind).validate(content)
    validator(None).validate(content)


@pytest.mark.parametrize(
    ("text", "is_valid"),
    [
        ("tree: {beep: {pitch: 440 Hz}}", True),
        (
            "tree: {Sequence: [Succeed, wait: 1e-3, invert: fail, invert: {condition: 1 < 2}, succeed: null]}",
            True,
        ),
        ("tree: {plan_A*: {x: 1, y: 250 mm}}", True),
        ("tree: {repeat: {name: 7, times: forever, do: [log: 5]}}", True),
        (
            "{x-mine: 1, params: {n: 2}, tree: {parallel: {until: $n, children: [wait: $n * 2, succeed]}}}",
            True,
        ),
        ("{include: navigation, tree: {navigate: [1, 2]}}", True),
        ("{subtrees: {go: {inputs: {a: 'list[pose]'}, tree: succeed}}, tree: {go: {a: []}}}", True),
        ("tree: {beep: {pitch: 0}}", False),
        ("tree: {beep: {pich: 1}}", False),
        ("tree: beep", False),
        ("tree: {sequence: [suceed]}", False),
        ("{include: [navigation], tree: {sequnce: [succeed]}}", False),
        ("{include: [navigation], tree: {navigate: {gaol: [1, 2]}}}", False),
        ("tree: {sequence: []}", False),
        ("tree: {wait: soon}", False),
        ("tree: {wait: 2 * 3}", True),
        ("tree: {plan_astar: [1, 2, pi/2]}", True),
        ("tree: {wait: 2 m}", False),
        ("tree: {wait: 1, log: a}", False),
        ("tree: {retry: {do: succeed}}", False),
        ("tree: {retry: {attempts: 2, do: [succeed, fail]}}", False),
        ("tree: {recovery: {attempts: 2, children: [succeed]}}", False),
        ("tree: {plan_astar: {goal: [1]}}", False),
        ("tree: {follow_path: {path: [[1, 2]], controller: magic}}", False),
        ("{subtrees: {go: {inputs: {a: flaot}, tree: succeed}}, tree: succeed}", False),
        ("{subtrees: {go: {tree: {wait: {secs: 1}}}}, tree: go}", False),
        ("{version: 2, tree: succeed}", False),
        ("{parms: {}, tree: succeed}", False),
        ("tre: succeed", False),
    ],
)
def test_the_schema_and_the_check_agree(write, text, is_valid):
    problems = mission_problems(Request(write("mission.yaml", text)), catalogue=CATALOGUE)
    assert all(problem.warning for problem in problems) == is_valid
    assert validator(None).is_valid(yaml.safe_load(text)) == is_valid


@pytest.mark.parametrize(
    "text",
    [
        "lidar: {beems: 3}",
        "lidar: {beams: 1}",
        "lidar: {range_max: far}",
        "lidar: {range_max: -1}",
        "{bounds: [0, 0, 1]}",
        "{bounds: [0, 0, 1, 1], start: [1]}",
        "{bounds: [0, 0, 1, 1], obstacles: [circle: {x: 1, y: 1}]}",
    ],
)
def test_mistakes_in_robots_and_worlds_are_rejected(text):
    assert not validator(None).is_valid(yaml.safe_load(text))
