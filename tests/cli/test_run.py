import json
import math
import os
import pty
import re
import subprocess

import pytest
from PIL import Image

from tests.support import COMMAND, ENVIRONMENT, cli, shared_file, start_cli


def test_goto_crosses_a_real_map(tmp_path):
    depot = shared_file("maps/nav2/depot.yaml")
    process = cli("run", "goto", "--map", depot, "--start", "2,2,0", "--set", "goal=[27,12]", "--json")
    result = json.loads(process.stdout)
    assert (process.returncode, result["status"], result["reason"]) == (0, "success", None)
    assert math.dist(result["truth"]["pose"][:2], (27, 12)) < 0.15
    assert result["truth"]["collisions"] == 0
    assert result["blackboard"]["goal"] == [27, 12]


def test_patrol_succeeds_and_is_drawn(tmp_path):
    process = cli("run", "patrol", "--plot", tmp_path / "p.png")
    assert process.returncode == 0
    assert re.search(r"^ +[\d.]+  success +go home$", process.stdout, re.MULTILINE)
    assert re.search(r"patrol succeeded .*\n.* 0 collisions", process.stdout)
    assert "\x1b" not in process.stdout
    assert len(Image.open(tmp_path / "p.png").convert("RGB").getcolors(1 << 24)) > 50


def test_a_failure_names_the_node_its_line_and_the_reason():
    process = cli("run", "goto", "--set", "goal=[9, 5.2]")
    assert process.returncode == 1
    assert re.search(r"goto.yaml:\d+:\d+: navigate: goal_occupied", process.stdout)
    assert re.search(r"to plan_astar at .*navigation.yaml:\d+:\d+", process.stdout)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["gotto"], "did you mean 'goto'?"),
        (["goto", "--start", "1"], "--start: expected a pose"),
        (["goto", "--start", "9,5.2"], "--start: the robot would start inside an obstacle"),
        (["goto", "--set", "goal"], "write KEY=VALUE"),
        (["goto", "--connect", "wheels=sim"], "unknown device 'wheels'"),
        (["goto", "--plot", "p.txt"], "end it in .png"),
        (["goto", "--plot", "gone/p.png"], "the folder gone does not exist"),
        (["goto", "--seed", "-1"], "--seed: must be 0 or more"),
    ],
)
def test_bad_input_exits_2_and_touches_no_file(write, tmp_path, arguments, complaint):
    old = write("old.csv", "precious")
    process = cli("run", *arguments, "--trace", old, "--json", cwd=tmp_path)
    assert (process.returncode, json.loads(process.stdout)["reason"]) == (2, "bad_input")
    assert complaint in process.stderr
    assert "Traceback" not in process.stderr
    assert old.read_text() == "precious"


def test_an_output_cannot_overwrite_an_input(write):
    mission = write("m.yaml", "tree: succeed")
    assert cli("run", mission, "--trace", mission).returncode == 2
    assert mission.read_text() == "tree: succeed"


def test_a_plot_cannot_overwrite_another_output(tmp_path):
    process = cli("run", "goto", "--record", "out.png", "--plot", "./out.png", cwd=tmp_path)
    assert (process.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "another option writes" in process.stderr


def test_a_terminal_gets_the_tree_in_colour_and_names_stay_text(write):
    mission = write("m.yaml", 'tree: {sequence: [log: "[red]\\e[2J", wait: {name: "[bold]nap", seconds: 1}]}')
    ours, theirs = pty.openpty()
    environment = {**ENVIRONMENT, "TERM": "xterm"}
    environment.pop("NO_COLOR", None)
    shown = b""
    with subprocess.Popen([*COMMAND, "run", mission], stdout=theirs, env=environment):
        os.close(theirs)
        while b"collisions" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert "\x1b[32m✓ [bold]nap" in shown.decode()
    assert r"[red]\x1b[2J" in shown.decode()


def test_check_shows_the_line_and_exits_2_only_for_errors(write, tmp_path):
    write("bad.yaml", "tree:\n  wait: 2 m")
    write("odd.yaml", "params: {unused: 1}\ntree: succeed")
    process = cli("check", "bad.yaml", "odd.yaml", "rover", cwd=tmp_path)
    assert process.returncode == 2
    assert process.stdout.splitlines() == ["bad.yaml: 1 error", "odd.yaml: ok, 1 warning", "rover: ok"]
    assert process.stderr.splitlines()[1:3] == ["      wait: 2 m", "            ^"]
    assert cli("check", "odd.yaml", cwd=tmp_path).returncode == 0


def test_check_loads_no_heavy_library():
    command = [COMMAND[0], "-X", "importtime", *COMMAND[1:], "check", "goto"]
    imports = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert "py_trees" in loaded
    assert not loaded & {"numba", "scipy", "matplotlib", "serial", "mcap", "rosbags", "starlette", "rclpy"}


def test_a_reader_that_leaves_does_not_change_the_exit_code(write):
    with start_cli("run", write("m.yaml", "tree: {repeat: {times: 500, do: {log: round}}}")) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)
