"""A robot that is built otherwise than its file says is stopped early, and told what to set."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

import missiontree
from missiontree.config.robot import Robot
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.core.observation import Observation, Odometry
from missiontree.drivers.wiring import Wiring
from missiontree.safety.directions import DirectionCheck
from missiontree.simulation.driver import SimDriver
from missiontree.testing import SUCCESS, assert_replays, scan_of

BOXES = [{"box": {"x": x, "y": y, "width": 0.8, "height": 0.5}} for x, y in ((2.2, 1.4), (-1.8, -1.6))]
WALLS = [
    {"box": {"x": x, "y": y, "width": width, "height": height}}
    for x, y, width, height in ((3.5, 0, 0.2, 6), (-3, 0, 0.2, 6), (0, 2.5, 7, 0.2), (0, -2.8, 7, 0.2))
]
ROOM = {"bounds": [-4, -4, 4, 4], "obstacles": BOXES + WALLS}
SIDES = [{"box": {"x": 0, "y": y, "width": 80, "height": 0.2}} for y in (-1.5, 1.5)]
AHEAD, ROUND, LEFT = {"vx": 2.0, "seconds": 2}, {"wz": 0.8, "seconds": 3}, {"vy": 0.4, "seconds": 2}


def robot(kinematics="differential", speed=0.5, acceleration=1.0, **lidar):
    limits = {"speed": speed, "acceleration": acceleration}
    return {
        "base": {"kinematics": kinematics, "footprint": {"radius": 0.2}, "limits": limits},
        "lidar": lidar,
    }


@pytest.fixture
def build(monkeypatch):
    """Makes the simulator a real robot with these flaws, of which its file knows nothing."""
    read, write, make = SimDriver.read, SimDriver.write, SimDriver.__init__

    def build(yaw=0, upside_down=False, **axes):
        def init(driver, connections, setup):
            driver.described = setup.robot.lidar
            mount = replace(driver.described.mount, yaw=math.radians(yaw))
            lidar = driver.described.model_copy(update={"mount": mount, "upside_down": upside_down})
            flaws = {"lidar": lidar, "reversed": type(setup.robot.reversed)(**axes)}
            make(driver, connections, replace(setup, robot=setup.robot.model_copy(update=flaws)))
            driver.flaws, driver.robot = Wiring(driver.robot), setup.robot

        def misread(driver, now):
            readings = driver.flaws.readings(read(driver, now))
            return readings | {"scan": replace(readings["scan"], mount=driver.described.mount)}

        monkeypatch.setattr(SimDriver, "__init__", init)
        monkeypatch.setattr(SimDriver, "read", misread)
        monkeypatch.setattr(
            SimDriver, "write", lambda driver, sent: write(driver, driver.flaws.commands(sent))
        )
        monkeypatch.setattr(SimDriver, "wired", True)

    return build


def alarm(run):
    """The message, and how far the robot has got once it stands."""
    with pytest.raises(RunFault) as caught:
        run.run()
    assert caught.value.reason == "wrong_direction"
    run.session.rig.stop()
    return str(caught.value), run.truth["distance"]


def following(advice, described):
    """The robot file with the settings that this part of a message names."""
    changed = {**described, "lidar": {**described["lidar"]}}
    for setting in re.findall(r"'((?:lidar|reversed)[^']*)'", advice):
        ((key, value),) = yaml.safe_load(setting).items()
        section, _, name = key.rpartition(".")
        (changed[section] if section else changed)[name] = value
    return changed


@pytest.mark.parametrize("yaw", [180, 90, -90])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"speed": 2.0, "acceleration": 2.0},
        {"speed": 1.0, "rate": 5},
        {"speed": 1.0, "rate": 2.5},
        {"speed": 0.1, "rate": 40, "beams": 1440},
        {"field_of_view": "120 deg", "beams": 120},
        {"noise": 0.025},
    ],
    ids=str,
)
def test_a_turned_lidar_stops_the_robot_early(harness, build, yaw, options):
    build(yaw)
    message, distance = alarm(harness("drive", AHEAD | {"seconds": 6}, robot=robot(**options), world=ROOM))
    assert f"lidar.mount: [0, 0, {yaw} deg]" in message
    assert distance < 0.4


@pytest.mark.parametrize(
    ("flaws", "motion", "alternative"),
    [
        ({"yaw": 180}, AHEAD, 0),
        ({"yaw": 60}, AHEAD, 0),
        ({"yaw": 90}, LEFT, 0),
        ({"upside_down": True}, ROUND, 0),
        ({"upside_down": True}, {"vx": 0.3, "wz": 0.6, "seconds": 3}, 0),
        ({"upside_down": True, "yaw": 180}, {"vx": 0.3, "wz": 0.7, "seconds": 3}, 0),
        ({"motors": ["vx"], "odometry": ["vx"]}, AHEAD, 1),
        ({"motors": ["vy"], "odometry": ["vy"]}, LEFT, 1),
        ({"motors": ["wz"], "odometry": ["wz"]}, ROUND, 1),
        ({"motors": ["vx", "wz"], "odometry": ["vx", "wz"]}, {"vx": 0.3, "wz": 0.7, "seconds": 3}, 1),
        ({"motors": ["vx"]}, AHEAD, 0),
        ({"motors": ["wz"]}, ROUND, 0),
        ({"odometry": ["vx"]}, AHEAD, 1),
        ({"odometry": ["wz"]}, ROUND, 1),
    ],
    ids=str,
)
def test_the_advice_mends_the_robot(harness, build, flaws, motion, alternative):
    described = robot("omnidirectional" if "vy" in motion else "differential")
    sound = harness("drive", motion, robot=described, world=ROOM)
    sound.run()
    build(**flaws)
    message, distance = alarm(harness("drive", motion, robot=described, world=ROOM))
    assert distance < 0.4
    advice = re.split(r"[Ii]f it went", message)[alternative]
    mended = harness("drive", motion, robot=following(advice, described), world=ROOM)
    assert mended.run() is SUCCESS, message
    assert mended.truth["pose"] == pytest.approx(sound.truth["pose"], abs=0.02)
    assert mended.context.pose.distance_to(Pose(*mended.truth["pose"])) < 0.15


def test_a_mirror_that_straight_driving_hides_shows_when_the_base_moves_sideways(harness, build):
    build(upside_down=True)
    tree = f"tree: {{sequence: [{{drive: {AHEAD}}}, {{wait: 1}}, {{drive: {LEFT}}}]}}"
    message, _ = alarm(harness.tree(tree, robot=robot("omnidirectional"), world=ROOM))
    assert "set 'lidar.upside_down: true'." in message
    assert "motors: [vy]" in message


def test_a_setting_that_is_wrong_is_taken_back(harness, build):
    build()
    described = robot() | {"reversed": {"motors": ["vx"], "odometry": ["vx"]}}
    assert "'reversed: {}'" in alarm(harness("drive", AHEAD, robot=described, world=ROOM))[0]


@pytest.mark.parametrize("speed", [0.08, 0.5])
def test_round_things_alone_give_it_away(harness, build, speed):
    build(180)
    posts = [{"circle": {"x": x, "y": y, "radius": 0.25}} for x, y in ((1.5, 0.2), (-1, 1), (0.4, -1.3))]
    world = {"bounds": [-4, -4, 4, 4], "obstacles": posts}
    assert alarm(harness("drive", {"vx": speed, "seconds": 9}, robot=robot(), world=world))[1] < 0.4


def test_the_check_can_be_switched_off(harness, build):
    build(180)
    described = robot() | {"safety": {"check_directions": False}}
    assert harness("drive", AHEAD, robot=described, world=ROOM).run() is SUCCESS


def test_a_replay_ends_as_the_run_did(build, tmp_path):
    build(180)
    mission = tmp_path / "drive.yaml"
    mission.write_text("world: depot\ntree: {drive: {vx: 0.3, seconds: 3}}")
    assert missiontree.run(mission, record=tmp_path / "run.mcap").reason == "wrong_direction"
    assert_replays(tmp_path / "run.mcap")


def walkers(rng, velocity, count):
    places = [(x, y) for x in np.arange(-4, 4, 0.9) for y in (-0.95, 0.95)] + [(1.2, 0), (-4, 0)]
    for x, y in rng.permutation(places)[:count].tolist():
        yield {
            "circle": {
                "x": x,
                "y": y,
                "radius": 0.22,
                "route": [[x + 30 * np.sign(velocity), y]],
                "speed": abs(velocity),
            }
        }


@pytest.mark.parametrize("sides", [SIDES, []], ids=["corridor", "open floor"])
@pytest.mark.parametrize(("count", "velocity"), [(0, 0), (20, 0.6), (6, 0.6), (20, 0.3), (12, -0.6)])
def test_a_bare_corridor_and_a_crowd_do_not_set_it_off(harness, count, velocity, sides):
    """Seen from a robot at 0.3 m/s, people who overtake at 0.6 m/s look like walls passed backwards."""
    people = [*walkers(np.random.default_rng(count), velocity, count)]
    world = {"bounds": [-40, -2, 40, 2], "obstacles": sides + people}
    run = harness("drive", {"vx": 0.3, "seconds": 8}, robot=robot(), world=world)
    agreement = run.session.gate.base.directions.agreement
    assert run.run() is SUCCESS
    assert count or run.truth["distance"] > 2.3
    assert agreement.travel.tried


@pytest.mark.parametrize("fault", ["odometry_slip@0+9", "kidnap@0.4", "lidar_dropout@0.3+1", "latency@0+9"])
def test_other_faults_are_not_taken_for_it(harness, fault):
    run = harness("drive", {"vx": 0.3, "wz": 0.5, "seconds": 5}, robot=robot(), world=ROOM)
    run.session.inject(fault)
    assert run.run() is SUCCESS


def test_it_rests_once_every_axis_has_agreed(harness, monkeypatch):
    run = harness("drive", {"vx": 0.3, "wz": 0.6, "seconds": 6}, robot=robot(), world=ROOM)
    agreement = run.session.gate.base.directions.agreement
    run.run(within=3, until=lambda: agreement.established)
    monkeypatch.setattr(agreement, "add", lambda *_: pytest.fail("it looked at another scan"))
    assert run.run() is SUCCESS


def follow(commands, velocity):
    """Twenty ticks a second of a base without a lidar; `velocity(tick)` is what it does."""
    check, x = DirectionCheck(Robot.model_validate(robot()), {"odometry"}), 0.0
    for tick, command in enumerate(commands):
        x += velocity(tick) / 20
        check.update(Observation(tick / 20, Odometry(tick / 20, Pose(x), STOP)), Twist(command))


def test_a_base_that_coasts_drifts_or_jumps_is_not_reversed():
    follow([-0.3] * 100, lambda tick: max(-0.3, 0.8 - tick / 20))  # it was rolling when the run began
    follow([0.0] + [0.2] * 6 + [-0.2] * 40, lambda tick: 0.2 if 20 < tick <= 26 else -0.2 * (tick > 26))
    follow([0.3] * 400, lambda tick: -0.02)
    follow([0.3] * 20, lambda tick: -100.0 * (tick == 5))
    with pytest.raises(RunFault, match="drives against its commands"):
        follow([0.3] * 20, lambda tick: -0.3 * (tick > 2))


def test_odometry_that_is_slower_than_the_lidar_is_carried_forward(monkeypatch):
    check, places = DirectionCheck(Robot.model_validate(robot()), {"odometry", "lidar"}), []
    monkeypatch.setattr(check.agreement, "add", lambda scan, pose: places.append(pose.x))
    for stamp in (0.95, 1.0, 1.1):
        odometry = Odometry(1.0, Pose(2.0), Twist(0.4))
        check.update(Observation(1.1, odometry, scan=replace(scan_of(), stamp=stamp)), STOP)
    assert places == pytest.approx([1.98, 2.0, 2.04])


def test_nonsense_readings_are_passed_over():
    check = DirectionCheck(Robot.model_validate(robot()), {"odometry", "lidar"})
    scan = scan_of((1, 0))
    for now, stamp, x, seen in [
        (0.0, 0.0, 0.0, scan),
        (0.1, 0.1, math.nan, scan),
        (0.2, -5.0, 0.0, replace(scan, stamp=50.0)),
        (0.3, 0.3, 0.5, replace(scan, stamp=0.3, angle_min=math.nan)),
    ]:
        check.update(Observation(now, Odometry(stamp, Pose(x), STOP), scan=seen), STOP)
    assert not check.agreement.travel.tried
