"""The manual's page, command by command and in real time, against an emulated kit."""

import math
import re
import shlex
import subprocess
import threading

import pytest

from missiontree.core.files import Files
from missiontree.core.geometry import Pose
from missiontree.core.yaml_editor import update_yaml_file
from missiontree.language.load import Request, load_robot, load_world
from tests.drivers.rigging import Emulator
from tests.support import COMMAND, ENVIRONMENT, ROOT
from tests.test_docs import blocks

PAGE = ROOT / "docs/box-to-patrol.md"
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}


@pytest.mark.long
def test_a_kit_gets_from_its_box_to_a_patrol(tmp_path):
    new, doctor, calibrate, teleop, patrol, emulate = (
        shlex.split(text.replace("\\\n", " "))[1:] for text in blocks(PAGE, "sh")
    )

    def run(words, answers="", after=""):
        with subprocess.Popen([*COMMAND, *words], cwd=tmp_path, env=ENVIRONMENT, **PIPES) as process:
            watchdog = threading.Timer(300, process.kill)
            watchdog.start()
            try:
                before = (
                    next((line for line in process.stdout if re.search(after, line)), "") if after else ""
                )
                printed = before + process.communicate(answers)[0]
            finally:
                watchdog.cancel()
                process.kill()
        assert process.returncode == 0, printed
        return printed

    run(new)
    file = tmp_path / "robot.yaml"
    update_yaml_file(file, {"safety": {"stale_after": 3, "give_up_after": 60}})  # for a busy machine
    kit = load_robot(emulate[1])
    # The lidar was fitted askew, behind a post.
    lidar = {"mount": [0.051, 0, "20 deg"], "obstructions": [{"x": 0.15, "y": 0.07, "radius": 0.005}]}
    # Wheels that do not slip, so that the fewest strokes make the calibration sure of their scale.
    odometry = kit.odometry.model_copy(update={"slip": 0.0})
    kit = kit.model_copy(update={"lidar": type(kit.lidar).model_validate(lidar), "odometry": odometry})
    depot = load_world(Request("", world="depot", start=[1.3, 1.5, 0]), Files(), [])
    with Emulator(emulate[1], kit, depot) as bench:
        simulator = bench.simulator
        printed = run([*doctor, *(terminal.path for terminal in bench.terminals.values())], "y\ny\n")
        assert (printed.count("#") > 30, simulator.distance) == (True, 0), printed

        run(calibrate, "y\n")
        measured = load_robot(file)
        assert math.degrees(measured.lidar.mount.yaw) == pytest.approx(20, abs=1)
        assert len(measured.lidar.blocked) == 1
        assert "# the base frame lies between the driven wheels" in file.read_text()

        origin = simulator.pose
        printed = run([*teleop, "--port=0"], "q", after=r"running\s+teleop")
        start = re.search(r"--start=\S+", printed)[0]
        run([start if word.startswith("--start") else word for word in patrol])
    assert simulator.pose.distance_to(origin.compose(Pose(0.5, 0.5))) < 0.25
    assert simulator.collisions == 0
