from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks._wire import BOARDS, Wire
from benchmarks.calibration import TARGETS, trial
from missiontree.cli import make_app
from missiontree.cli.calibrate import _report
from missiontree.config.world import empty_world
from missiontree.core.errors import InputError, RunFault
from missiontree.core.geometry import ORIGIN, STOP
from missiontree.core.observation import Observation, Odometry
from missiontree.core.scan import Scan
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.language.load import load_robot
from missiontree.tools.calibration.base_course import BaseCourse, Measured
from missiontree.tools.calibration.base_run import BaseCalibration

ROBOT = """\
base:
  footprint: {radius: 0.2}
  limits: {speed: 0.5}   # gently
  simulated_response: {delay: 0.2, lag: 0.1, dead_band: 0.05}
odometry: {slip: 0}
lidar: {mount: [0.02, 0, 0]}
"""


def calibrate(*arguments, answers=""):
    words = ["calibrate", "base", *map(str, arguments)]
    return CliRunner().invoke(make_app("calibrate"), words, input=answers, catch_exceptions=False)


def test_it_finds_hidden_values():
    errors = trial(2)
    assert [name for name, (_, most) in TARGETS.items() if most is not None and errors[name] > most] == []
    assert (errors["dead band"] < 10, errors["braking"] < 10) == (True, True)


def test_it_writes_its_lines_and_keeps_the_comments(write):
    file = write("robot.yaml", ROBOT)
    result = calibrate("--robot", file, "--write")
    response = load_robot(file).base.response
    assert (response.delay, response.lag, response.dead_band) == pytest.approx((0.2, 0.1, 0.05), abs=0.02)
    assert f"delay: {response.delay}" in result.stdout
    assert "{speed: 0.5}   # gently" in file.read_text()


def test_a_rehearsal_leaves_a_reversed_gyro_reversed(write):
    robot = load_robot(write("robot.yaml", ROBOT + "imu: {}\nreversed: {gyro: true}\n"))
    rehearsal = BaseCalibration(robot, make_drivers((), DriverSetup(robot, empty_world())), print)
    response = SimpleNamespace(delay=0.2, lag=0.1, dead_band=0.05, braking=1.0, brakes_at_limit=False)
    assert "reversed" not in rehearsal.changes(Measured(response, 1.0, 1.0, 1.0, 0.0, []))


def test_what_it_says_cannot_steer_the_terminal(write, capsys):
    _report({"name": "bot"}, [], write("\x1b[2Jrobot.yaml", ROBOT))
    said = capsys.readouterr().err
    assert ("Written to" in said, "\x1b" in said) == (True, False)


def test_without_a_yes_no_port_is_opened(tmp_path):
    with Wire(BOARDS["wheeltec"].report) as base:
        connect = [f"--connect=base=wheeltec:{base.path}", f"--connect=lidar=ldrobot:{tmp_path}/none"]
        assert [calibrate(*connect, answers=answer).exit_code for answer in ("", "n\n")] == [1, 1]
    assert base.received == b""


@pytest.mark.parametrize(
    ("obstacles", "reason"),
    [
        ("[{circle: {x: -0.5, y: 0, radius: 0.1}}]", "no_room"),
        (
            "[{box: {x: 0, y: 1.5, width: 40, height: 0.1}}, {box: {x: 0, y: -1.5, width: 40, height: 0.1}}]",
            "no_match",
        ),
    ],
    ids=["something behind it", "a corridor, which hides the scale"],
)
def test_a_place_that_will_not_do_is_named_and_nothing_is_written(obstacles, reason, write):
    file, world = (
        write("robot.yaml", ROBOT),
        write("w.yaml", f"bounds: [-20, -2, 20, 2]\nobstacles: {obstacles}"),
    )
    with pytest.raises(RunFault) as fault:
        calibrate("--robot", file, "--world", world, "--write")
    assert (fault.value.reason, file.read_text()) == (reason, ROBOT)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--robot=rover", "--write"], "bundled robot"), (["--robot=roarm_desk"], "has no base")],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        calibrate(*arguments)


def test_with_a_dead_odometry_it_stays_within_its_leash(write):
    machine = load_robot(write("robot.yaml", "base: {footprint: {radius: 0.2}}\nodometry: {}\nlidar: {}"))
    course, told = BaseCourse(machine, print, print), []
    driving = course.drive()

    def drive():
        for now in np.arange(0, 60, 0.05).tolist():
            scan = Scan(now, np.full(360, 5.0), -np.pi, np.pi / 180)
            observation = Observation(time=now, odometry=Odometry(now, ORIGIN, STOP), scan=scan)
            course.sense(observation, observation)
            told.append(next(driving).speed * 0.05)

    with pytest.raises(RunFault, match="its odometry"):
        drive()
    assert 0.5 < sum(told) < 1.1
