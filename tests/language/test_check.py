import numpy as np
import pytest

from missiontree import Grid, write_map
from missiontree.language.library import MISSIONS
from missiontree.language.load import Request, mission_problems


@pytest.mark.parametrize("name", sorted(path.stem for path in MISSIONS.glob("*.yaml")))
def test_bundled_missions_are_clean(name):
    assert mission_problems(Request(name)) == []


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("tree: folow_path", "1:7: unknown node 'folow_path'; did you mean 'follow_path'?"),
        ("tree: {navigate: [1, 2]}", "1:8: unknown node 'navigate'; add 'include: [navigation]'"),
        ("tree: {wait: {second: 1}}", "1:15: 'wait' has no port 'second'; did you mean 'seconds'?"),
        ("tree: wait", "1:7: 'wait' needs the input 'seconds'"),
        ("tree: {wait: soon}", "1:14: seconds: expected a finite number, not 'soon'"),
        ("tree: {wait: 90 deg}", "1:14: seconds: '90 deg' has the wrong unit; use s, ms"),
        ("tree: {wait: 2 secs}", "1:14: seconds: 'secs' is not a known unit"),
        ("tree: {wait: -1}", "1:14: seconds: must be at least 0"),
        ("tree: {wait: .nan}", "1:14: seconds: expected a finite number"),
        ("tree:\n  wait: 0,5", "2:9: seconds: '0,5' has a comma"),
        ("tree: {drive: {vx: 0,5, seconds: 1}}", "1:20: '0,5' is ambiguous"),
        ("tree: {plan_astar: [1,5, 2]}", "1:21: '1,5' is ambiguous"),
        ("tree: {plan_astar: [1]}", "1:20: goal: expected a pose"),
        ("tree: {plan_astar: {goal: {x: 1, y: 2, yow: 3}}}", "1:27: goal: a pose has no 'yow'"),
        ("tree: {plan_astar: {goal: [1, 2], path: [3]}}", "1:41: 'path' is an output"),
        ("tree: {follow_path: {path: [[1, 2]], controller: pdi}}", "1:50: controller: 'pdi' is not a valid"),
        ("tree: {repeat: {times: 1.5, do: succeed}}", "1:24: times: expected a whole number"),
        ("tree: {sequence: []}", "1:8: 'sequence' has 0 children"),
        ("tree: {invert: [succeed, fail]}", "1:8: 'invert' has 2 children but takes one"),
        ("tree: {retry: {attempts: 2}}", "1:8: 'retry' has 0 children"),
        ("tree: {parallel: {until: 3, children: [succeed]}}", "1:26: until: only 1 children"),
        ("tree:\n  wait: 1\n  name: x", "3:3: a node is a map with one key; start 'name' with '- ', or give"),
        ("tree:\n  wait:\n  seconds: 1", "3:3: a node is a map with one key; indent 'seconds' under 'wait'"),
        ("tree:\n  sequence:\n  -wait: 1", "put a space after the dash"),
        ("tree: wait:2", "1:7: unknown node 'wait:2'; write 'wait: 2'"),
        ("tree: wait 2", "1:7: unknown node 'wait 2'; write 'wait: 2'"),
        ("tree: {wait: {seconds=2}}", "1:15: 'wait' has no port 'seconds=2'; write 'seconds: 2'"),
        ("tree:\n  sequence:\n    wait: 1\n    log: a", "3:5: 'sequence' takes a list; start each child"),
        ("tree: {sequence: {do: [succeed]}}", "1:19: 'sequence' takes 'children', not 'do'"),
        ("tree: {invert: {children: [succeed]}}", "1:17: 'invert' takes 'do', not 'children'"),
        ("tree: {retry: 3}", "1:15: 'retry' takes a map: {attempts: ..., do: ...}"),
        ("params: {t: 1}\ntree: {wait: t}", "for a key, write $t"),
        ("params: {t: 1}\ntree:\n  wait: ${t}", "write a key as $key, without braces"),
        ("tree: {condition: $robot.battery > 20%}", "write a percentage as a share"),
        ("params: {a: no}\ntree: {condition: not $a}", "write true or false"),
        ("tree: {wait: 1 / 0}", "1:14: seconds: expected a finite number"),
        ("tree: {wait: 1 - 2}", "1:14: seconds: must be at least 0"),
        (
            "include: navigation\ntree: {navigate: [1, 2, 90]}",
            "2:18: warning: goal: the yaw 90 is in radians",
        ),
        (
            "tree: {retry: {attempts: 2, only: [no_pth], do: {plan_astar: [1, 2]}}}",
            "1:35: warning: only: no node below fails with 'no_pth'; did you mean 'no_path'?",
        ),
        (
            "params: {done: false}\nsubtrees: {a: {tree: {set: {done: true}}}}\ntree: {sequence: [a, log: $done]}",
            "2:29: warning: this writes the subtree's own $done, not the param",
        ),
        (
            "subtrees: {a: {inputs: {n: {type: int, default: 0}}, outputs: {n: int}, tree: {log: $n}}}\ntree: a",
            "2:7: 'a' needs the input 'n'",
        ),
        ("<root BTCPP_format='4'/>", "1:1: this is XML"),
        ("world: depot.yaml\ntree: succeed", "for the bundled one, write depot"),
        ("tree: [succeed]", "1:7: expected one node, not a list"),
        ("tree: {wait: {seconds: 1, seconds: 2}}", "1:27: duplicate key 'seconds'"),
        ("version: 2\nfuture: yes", "1:10: version 2 is newer"),
        (
            "robot: rovr\ntree: succeed",
            "1:8: unknown robot 'rovr'; give a file's path, or did you mean 'rover'?",
        ),
        ("world: no/such.yaml\ntree: succeed", "1:8: there is no world file at"),
        ("parms: {}\ntree: succeed", "1:1: unknown key 'parms'; did you mean 'params'?"),
        ("tree: !!python/object/apply:os.system [ls]", "1:7: YAML tags such as"),
        ("tree:\n\twait: 1", "2:1: indented with a tab"),
        ("", "1:1: a mission file must be a map"),
        ("name: empty", "1:1: a mission needs 'tree:'"),
        ("tree: {set: {robot: 1}}", "1:14: $robot is read-only"),
        (
            "tree: {condition: $robot.batery > 0}",
            "1:19: $robot has no field 'batery'; did you mean 'battery'?",
        ),
        ("tree: {condition: $robot.battery}", "1:19: expression: this is a float, but a bool is needed"),
        ("params: {goal: [1, 2]}\ntree: {log: $goal.z}", "2:13: the type list[int] has no field 'z'"),
        ("params: {t: 2 m}\ntree: {wait: $t}", "2:14: seconds: '2 m' has the wrong unit"),
        (
            "params: {speed: 1}\ntree: {sequence: [log: $speed, log: $sped]}",
            "2:37: unknown key $sped; did you",
        ),
        ("tree: {sequence: [set: {a: hi}, wait: $a]}", "1:39: seconds: $a is a str"),
        ("tree: {sequence: [set: {a: 1}, set: {a: hi}]}", "1:38: $a is an int"),
        ("tree: {sequence: [set: {a: hi}, compute: {b: $a * 2}]}", "1:46: '*' cannot take a str and an int"),
        ("tree: {for_each: {items: [1, -1], as: $t, do: {wait: $t}}}", "1:54: seconds: must be at least 0"),
        ("params: {unused: 1}\ntree: succeed", "1:10: warning: the param 'unused' is never used"),
        ("tree: {sequence: [fail, wait: 1, wait: 2]}", "1:25: warning: 'wait' can never run"),
        ("tree: {fallback: [wait: 1, fail]}", "1:28: warning: 'fail' can never run"),
        ("tree: {reactive_fallback: [localize, wait: 1]}", "1:28: warning: 'localize' takes time"),
        ("tree: {reactive_sequence: [wait: 1, wait: 1]}", "1:28: warning: 'wait' takes time"),
        ("tree: {parallel: [drive: {seconds: 1}, back_off]}", "1:40: 'back_off' and 'drive' ("),
        ("subtrees: {a: {tree: b}, b: {tree: a}}\ntree: a", "the subtrees form a cycle"),
        ("include: [m.yaml]\ntree: succeed", "1:11: the includes form a cycle: m.yaml -> m.yaml"),
        (
            "subtrees: {a: {inputs: {p: poze}, tree: succeed}}",
            "1:28: unknown type 'poze'; did you mean 'pose'?",
        ),
        ("subtrees: {a: {inputs: {n: int}, tree: {set: {n: 1}}}}", "1:47: $n is an input and read-only"),
        ("subtrees: {a: {outputs: {n: int}, tree: {set: {n: hi}}}}", "1:48: $n is an int"),
        (
            "subtrees: {a: {inputs: {t: float}, tree: {wait: $t}}}\ntree: {a: -1}",
            "seconds: must be at least 0",
        ),
    ],
)
def test_each_fault_is_reported_once_at_its_place(check, text, problem):
    (found,) = check(text)
    assert found.startswith(problem) if problem[0].isdigit() else problem in found


def test_every_fault_is_reported_at_once(check):
    problems = check("""
        robot: rovr
        tree:
          sequense:
            - plan_astr: {goal: [1, 2], path: $route}
            - follow_path: {path: $route, speed: fast}
            - wait: $delay
    """)
    assert [problem.split(":")[0] for problem in problems] == ["1", "3", "4", "5", "6"]


def test_a_device_that_the_robot_lacks_is_named(check, write):
    write("blind.yaml", "base: {footprint: {radius: 0.2}}")
    problems = check("robot: blind.yaml\ntree: {sequence: [localize, condition: $robot.battery > 0]}")
    assert "'localize' needs the device 'lidar', which the robot 'blind' lacks" in problems[0]
    assert "$robot.battery needs the device 'battery'" in problems[1]


def test_once_one_device_is_connected_the_others_are_absent(check):
    (problem,) = check("tree: localize", connect=["base=sim"])
    assert "'lidar', which is not connected; add --connect lidar=DRIVER" in problem


def test_a_guarded_long_action_may_precede_another(check):
    assert check("tree: {reactive_fallback: [sequence: [condition: $robot.bumped, back_off], wait: 1]}") == []


def test_an_unknown_or_unfit_override_is_refused(check):
    text = "params: {delay: 1}\ntree: {wait: $delay}"
    assert "did you mean 'delay'?" in check(text, params={"dela": 1})[0]
    assert "($delay is set at --set delay)" in check(text, params={"delay": "x"})[0]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (
            "base: {footprint: {radius: 0.2}, limits: {sped: 1}}",
            "1:43: unknown key 'sped'; did you mean 'speed'?",
        ),
        ("base: {footprint: {radius: -1}}", "1:28: base.footprint.radius: should be greater than 0"),
        ("base: {footprint: {radius: 2 s}}", "1:28: base.footprint.radius: '2 s' has the wrong unit"),
        ("base: {kinematics: differential}", "1:1: 'base.footprint' is missing"),
        ("base: {footprint: {polygon: [[1, 1], [2, 1], [2, 2]]}}", "1:19: base.footprint: the polygon must"),
        ("lidar: {}\nconnections: {lidar: sym}", "2:22: unknown driver 'sym'; did you mean 'sim'?"),
        (
            "lidar: {mount: [0, 0, 180]}",
            "1:16: warning: the yaw 180 is in radians; for degrees, write 180 deg",
        ),
        ("lidar: {field_of_view: 270}", "1:24: lidar.field_of_view: should be at most 6.29319; check"),
        (
            "bounds: [0, 0, 9, 9]\nobstacles: [box: {x: 1, y: 1, width: 1, height: 1, yaw: 45}]",
            "2:57: warning",
        ),
        ("bounds: [0, 0, 9, 9]\nobstacles: {circle: {}}", "2:12: obstacles: expected a list"),
        ("bounds: [0, 0, 9, 9]\nstart: [1, -1]", "2:8: warning: the start is out of bounds"),
        (
            "bounds: [0, 0, 9, 9]\nstart: [1, 1]\nobstacles: [circle: {x: 1, y: 1.5, radius: 1}]",
            "2:8: warning: the start is inside an obstacle",
        ),
        ("map: lab.pgm", "1:6: lab.pgm is an image; give the map's YAML file"),
        ("start: [0, 0]\nobstacles: []", "1:1: give 'map' or 'bounds"),
        ("bounds: [0, 0, 1e6, 1e6]", "1:1: bounds need more than the limit"),
        ("bounds: [0, 0, 9, 9]\nobstacles: [circle: {x: 1, y: 1, r: 1, radius: 1}]", "2:34: unknown key 'r'"),
        ("map: gone.yaml", "1:6: cannot read"),
    ],
)
def test_faults_in_robot_and_world_files(check, text, problem):
    (found,) = check(text)
    assert found.startswith(problem) if problem[0].isdigit() else problem in found


def test_a_subtree_that_counts_a_param_up_is_told_how(check):
    problems = check("params: {n: 0}\nsubtrees: {a: {tree: {compute: {n: $n + 1}}}}\ntree: a")
    assert "2:36: a subtree cannot change the param $n; list it under both inputs and outputs" in problems


def test_a_bundled_name_that_hides_a_file_beside_the_mission_is_pointed_out(check, write):
    write("rover.yaml", "base: {footprint: {radius: 0.5}}")
    (problem,) = check("robot: rover\ntree: succeed")
    assert problem == "1:8: warning: 'rover' is the bundled robot; for your own file, write ./rover.yaml"
    assert check("robot: ./rover.yaml\ntree: succeed") == []


@pytest.mark.parametrize(
    ("start", "where"), [("0.5, 0.5", None), ("1.5, 0.5", "inside"), ("2.5, 0.5", "off the")]
)
def test_a_worlds_start_is_tried_against_its_map(check, tmp_path, start, where):
    write_map(Grid(np.array([[0, 100]], np.int8), 1.0), tmp_path / "lab.yaml")
    problems = check(f"map: lab.yaml\nstart: [{start}]")
    assert [f"the start is {where}" in problem for problem in problems] == ([True] if where else [])


def test_a_start_in_degrees_is_pointed_out(check):
    (problem,) = check("tree: succeed", start=[0, 0, 90])
    assert "for degrees, write 90 deg" in problem


def test_robot_and_world_files_have_a_home_for_anchors(check):
    assert (
        check("x-post: &post {x: 1, y: 1, radius: 0.1}\nbounds: [0, 0, 2, 2]\nobstacles: [circle: *post]")
        == []
    )


def doubling_subtrees(levels):
    calls = "".join(f"  s{n}: {{tree: {{sequence: [s{n + 1}, s{n + 1}]}}}}\n" for n in range(levels))
    return f"subtrees:\n{calls}  s{levels}: {{tree: succeed}}\ntree: s0"


@pytest.mark.parametrize(
    "text",
    [
        "x-0: &a0 [1, 2]\n" + "".join(f"x-{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(30)),
        "x-0: &a0 [1]\n" + "".join(f"x-{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(300)),
        "tree: " + "[" * 100_000,
        "tree: " + "{invert: " * 150 + "succeed" + "}" * 150,
        "tree: succeed\n#" + "x" * 9_000_000,
        doubling_subtrees(40),
        doubling_subtrees(3000),
    ],
    ids=["aliases", "alias depth", "nesting", "tree depth", "size", "node count", "subtree depth"],
)
def test_past_a_limit_a_file_is_refused(check, text):
    (problem,) = check(text)
    assert "limit" in problem


def test_params_of_a_world_that_cannot_be_read_are_not_called_unused():
    problems = mission_problems(Request("robocon", params={"opponent_every": 0}))
    assert [problem.warning for problem in problems] == [False]
