import math
from dataclasses import replace

import numpy as np
import pytest

from missiontree import Leaf, Pose, Status, Twist
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP
from missiontree.drivers import Bumper, Joystick, Observation, Odometry, Scan
from missiontree.safety.gate import SafetyGate
from missiontree.testing import scan_of

OBLONG = {
    "base": {
        "kinematics": "omnidirectional",
        "footprint": {"polygon": [[0.4, 0.2], [-0.4, 0.2], [-0.4, -0.2], [0.4, -0.2]]},
        "limits": {"speed": 2, "turn_rate": 3, "acceleration": 1.5},
    },
    "lidar": {},
}
WALLS = [(3, 0, 0.1, 6), (-3, 0, 0.1, 6), (0, 3, 6, 0.1), (0, -3, 6, 0.1)]
ROOM = {
    "bounds": [-4, -4, 4, 4],
    "obstacles": [
        {"box": {"x": x, "y": y, "width": w, "height": h, "mapped": False}} for x, y, w, h in WALLS
    ],
}


def driving(harness, robot="rover", **velocity):
    leaf = harness("drive", {"seconds": 60, **velocity}, robot=robot)
    leaf.tick(30)
    return leaf


def test_speed_is_capped_on_the_same_arc_and_ramped(harness):
    leaf = driving(harness, vx=4, wz=2)
    speeds = [0, *(frame.commands.base.vx for frame in leaf.frames)]
    assert np.diff(speeds).max() == pytest.approx(1.0 * 0.05)
    assert leaf.commands.base == Twist(1.0, 0, 0.5)


def test_a_request_lives_for_one_tick(harness):
    class AskOnce(Leaf):
        commands = ("base",)

        def steps(self):
            self.drive(Twist(0.01))
            yield from self.pause(9)

    leaf = harness(AskOnce)
    leaf.tick(2)
    assert [frame.commands.base for frame in leaf.frames] == [Twist(0.01), STOP]


@pytest.mark.parametrize(("reading", "device"), [("scan", "lidar"), ("odometry", "odometry")])
def test_a_stale_sensor_stops_the_base_and_at_last_ends_the_run(harness, reading, device):
    leaf = driving(harness, vx=0.5)
    leaf.silence(reading)
    leaf.tick(12)
    assert (leaf.commands.base, leaf.frames[-1].objection) == (STOP, f"the {device} is silent")
    leaf.feed(**{reading: getattr(leaf.context.observation, reading)})
    leaf.tick()
    assert leaf.commands.base == Twist(0.05)
    leaf.silence(reading)
    with pytest.raises(RunFault, match=f"stale_sensor: the {device} has been silent"):
        leaf.run()


@pytest.mark.parametrize(
    ("reading", "complaint"),
    [
        ({"scan": Scan(0, np.full(360, math.nan), 0, 0.017)}, "no usable beam"),
        ({"scan": Scan(0, np.zeros(360), 0, 0.017)}, "no usable beam"),
        ({"odometry": Odometry(0, Pose(math.nan), STOP)}, "no finite numbers"),
        ({"odometry": Odometry(0, Pose(), Twist(math.nan))}, "no finite numbers"),
    ],
)
def test_a_reading_that_makes_no_sense_stops_the_base_and_at_last_ends_the_run(harness, reading, complaint):
    leaf = driving(harness, vx=0.5)
    leaf.feed(**reading)
    leaf.tick()
    assert leaf.commands.base == STOP
    assert complaint in leaf.frames[-1].objection
    with pytest.raises(RunFault, match=complaint):
        leaf.run()


def test_a_scan_from_the_future_is_not_trusted_and_hides_no_later_one(harness):
    gate = SafetyGate(harness("succeed").context.robot, {"base", "lidar"})

    def admitted(now, stamp, *points):
        seen = gate.clean(Observation(now, scan=replace(scan_of(*points), stamp=stamp)))
        return gate.admit({"base": Twist(0.5)}, seen).base

    assert admitted(0.0, 0.0) != STOP
    assert (admitted(0.05, 1.7e9), "future" in gate.objection) == (STOP, True)
    assert (admitted(0.1, 0.1, (0.21, 0)), gate.objection) == (STOP, "an obstacle is in the way")


@pytest.mark.parametrize(
    ("fault", "safety"),
    [("latency@0", {}), *((f"link_loss@{t}+2", {"reaction": 0.3}) for t in (1.6, 1.9, 2.2))],
)
def test_braking_allows_for_late_readings_and_late_commands(harness, fault, safety):
    leaf = harness.tree(
        "tree: {retry: {attempts: forever, do: {drive: {vx: 2, seconds: 9}}}}",
        robot=OBLONG | {"safety": safety},
        world=ROOM,
    )
    leaf.session.inject(fault)
    leaf.tick(160)
    assert leaf.truth["collisions"] == 0
    assert leaf.truth["pose"][0] > 2.3


def test_not_even_a_joystick_drives_in_a_pause(harness):
    leaf = driving(harness, vx=0.1)
    leaf.feed(joystick=Joystick(0, Twist(0.5)))
    leaf.session.pause()
    leaf.tick()
    assert leaf.commands.base == STOP


def test_an_unknown_intake_command_is_a_fault(harness):
    class Typo(Leaf):
        commands = ("intake",)

        def update(self):
            self.run_intake("tkae")
            return Status.RUNNING

    with pytest.raises(RunFault, match="did you mean 'take'"):
        harness(Typo, robot="robocon_r2").tick()


def test_a_base_whose_link_is_down_is_not_commanded(harness):
    leaf = driving(harness, vx=0.5)
    leaf.feed(links={"base": "reconnecting"})
    leaf.tick()
    assert leaf.commands.base == STOP


@pytest.mark.parametrize(
    ("point", "speed"), [((0.215, 0), 0), ((-0.215, 0), 0.5), ((0.3, 0.3), 0.5), ((2, 0), 0.5)]
)
def test_only_what_is_in_the_footprints_way_brakes_it(harness, point, speed):
    leaf = driving(harness, vx=0.5)
    leaf.feed(scan=scan_of(point))
    leaf.tick()
    assert leaf.commands.base.vx == speed


@pytest.mark.parametrize(
    ("robot", "velocity"),
    [
        ("rover", {"vx": 1}),
        ("rover", {"vx": -1, "wz": 0.2}),
        (OBLONG, {"vx": 2}),
        (OBLONG, {"vy": 2, "vx": 0.5}),
        (OBLONG, {"vx": 2, "wz": 0.7}),
    ],
)
def test_driving_flat_out_at_a_wall_ends_just_short_of_it(harness, robot, velocity):
    leaf = harness("drive", {"seconds": 15, **velocity}, robot=robot, world=ROOM)
    leaf.run()
    assert leaf.truth["collisions"] == 0
    assert max(map(abs, leaf.truth["pose"][:2])) > 2.3


@pytest.mark.parametrize(("vx", "moves"), [(0.3, False), (-0.3, True)])
def test_a_pressed_bumper_allows_only_retreat(harness, vx, moves):
    leaf = driving(harness, vx=vx)
    leaf.feed(bumper=Bumper(0, True))
    leaf.tick()
    assert (leaf.commands.base != STOP) is moves


def test_a_joystick_overrides_the_tree_while_it_is_fresh(harness):
    leaf = driving(harness, vx=0.1)
    leaf.feed(joystick=Joystick(0, Twist(wz=0.2)))
    leaf.tick(5)
    assert leaf.commands.base == Twist(wz=0.2)
    leaf.silence("joystick")
    leaf.tick(20)
    assert leaf.commands.base == Twist(0.1)


def test_a_command_that_is_not_a_number_is_a_fault(harness):
    class Garbled(Leaf):
        commands = ("base",)

        def update(self):
            self.drive(Twist(math.nan))
            return Status.RUNNING

    with pytest.raises(RunFault, match="bad_command"):
        harness(Garbled).tick()


@pytest.mark.parametrize("seed", range(8))
def test_no_sequence_of_requests_reaches_a_wall(harness, seed):
    rng = np.random.default_rng(seed)
    moves = [
        f"drive: {{vx: {vx + 1}, vy: {vy}, wz: {wz}, seconds: {2.3 + extra}}}"
        if extra > -1.2
        else "wait: 0.2"
        for vx, vy, wz, extra in rng.uniform(-2, 2, (10, 4))
    ]
    tree = harness.tree(f"tree: {{sequence: [{', '.join(moves)}]}}", robot=OBLONG, world=ROOM, seed=seed)
    tree.run()
    assert tree.truth["collisions"] == 0
    assert any(frame.objection for frame in tree.frames)


def test_a_link_that_stays_down_ends_the_run(harness):
    leaf = driving(harness, vx=0.5)
    leaf.feed(links={"imu": "reconnecting"})
    with pytest.raises(RunFault, match="the link to the imu is down"):
        leaf.run()


def test_a_base_without_a_lidar_drives_on_its_odometry(harness):
    assert driving(harness, vx=0.3, robot={"base": OBLONG["base"]}).commands.base == Twist(0.3)
