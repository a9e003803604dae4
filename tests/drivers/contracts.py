"""What every base driver and every arm driver must do.

Subclass a contract as `Test...` and give it a `backend` fixture that yields a `Backend`. Each rule waits for its
outcome instead of timing it, so it holds in simulated and in real time alike.
"""

import math
from dataclasses import replace

import pytest

from missiontree.core.clock import WallClock
from missiontree.core.commands import ArmCommand, Commands
from missiontree.core.geometry import STOP, Twist
from missiontree.runtime.rig import Rig

PATIENCE = 60.0  # s on the backend's clock
NOTHING = Commands()


class Backend:
    """Opens and ticks drivers that are not yet open. The robot has a free metre around it."""

    def __init__(self, drivers, clock=None):
        self.rig = Rig(drivers)
        self.robot = drivers[0].robot
        self.clock = clock or WallClock()

    def __enter__(self):
        try:
            self.rig.open()
        except BaseException:
            self.rig.close()
            raise
        self.clock.start()
        return self

    def __exit__(self, *_):
        assert self.rig.stop() + self.rig.close() == []

    def tick(self, commands=NOTHING):
        """With None for `commands`, nothing is written."""
        self.clock.wait_for_tick(self.robot.period)
        observation = self.rig.observe(self.clock.now())
        if commands is not None:
            self.rig.send(commands)
        return observation

    def until(self, condition, commands=NOTHING):
        deadline = self.clock.now() + PATIENCE
        while not condition(observation := self.tick(commands)):
            assert self.clock.now() < deadline, f"still not so: {observation}"
        return observation

    def stop(self):
        for driver in self.rig.drivers:
            driver.stop()


class DriverContract:
    device: str
    reading: str

    def first(self, backend):
        return getattr(backend.until(lambda seen: getattr(seen, self.reading)), self.reading)

    def test_the_link_is_up_and_readings_are_stamped_in_mission_time(self, backend):
        stamps = [self.first(backend).stamp]
        while len(set(stamps)) < 4:
            seen = backend.until(lambda seen: seen.link_is_up(self.device))
            stamps.append(getattr(seen, self.reading).stamp)
            assert -PATIENCE < stamps[-1] <= seen.time + backend.robot.period
            assert seen.time < PATIENCE
        assert stamps == sorted(stamps)

    def test_stopping_and_closing_may_be_repeated(self, backend):
        self.first(backend)
        for _ in range(2):
            assert backend.rig.stop() == []
            assert backend.rig.close() == []


def _standing(seen):
    return seen.odometry.twist.speed < 0.005 and abs(seen.odometry.twist.wz) < 0.005


class BaseContract(DriverContract):
    """For a base with odometry."""

    device, reading = "base", "odometry"

    def test_it_stands_until_it_is_commanded(self, backend):
        start = self.first(backend).pose
        seen = [backend.tick() for _ in range(4)][-1]
        assert _standing(seen)
        assert seen.odometry.pose.distance_to(start) < 0.005

    @pytest.mark.parametrize(
        "twist", [Twist(vx=0.2), Twist(vx=-0.2, wz=0.5), Twist(vy=0.2, wz=-0.5)], ids=str
    )
    def test_it_drives_as_commanded_and_odometry_follows(self, backend, twist):
        if twist.vy and not backend.robot.base.holonomic:
            twist = replace(twist, vx=twist.vy, vy=0.0)
        start = self.first(backend).pose

        def under_way(seen):
            measured = seen.odometry.twist
            at_speed = (
                math.dist((measured.vx, measured.vy, measured.wz), (twist.vx, twist.vy, twist.wz)) < 0.04
            )
            return at_speed and seen.odometry.pose.distance_to(start) > 0.04

        moved = backend.until(under_way, Commands(twist)).odometry.pose.relative_to(start)
        assert moved.x * twist.vx + moved.y * twist.vy > 0
        assert moved.yaw * twist.wz > 0 or abs(moved.yaw) < 0.05 > abs(twist.wz)

    def test_a_zero_command_stops_it(self, backend):
        self._set_off(backend)
        backend.until(_standing, Commands(STOP))

    def test_stop_stops_it_without_another_command(self, backend):
        self._set_off(backend)
        backend.stop()
        backend.until(_standing, None)

    def _set_off(self, backend):
        self.first(backend)
        backend.until(lambda seen: seen.odometry.twist.vx > 0.15, Commands(Twist(vx=0.2)))


def _near(joints, goal, within=0.04):
    return max(abs(a - b) for a, b in zip(joints, goal, strict=True)) < within


class ArmContract(DriverContract):
    """For an arm that starts at home."""

    device, reading = "arm", "arm"

    def test_it_does_not_move_until_it_is_commanded(self, backend):
        start = self.first(backend)
        backend.stop()
        end = [backend.tick() for _ in range(6)][-1].arm
        assert _near(end.joints, backend.robot.arm.home)
        assert (end.joints, end.gripper) == (start.joints, start.gripper)

    def test_every_joint_and_the_gripper_go_where_they_are_told(self, backend):
        self.first(backend)
        goal = ArmCommand((0.3, -0.2, 1.3, 0.25, -0.35), 0.5)
        backend.until(
            lambda seen: _near((*seen.arm.joints, seen.arm.gripper), (*goal.joints, 0.5)), Commands(arm=goal)
        )

    def test_a_command_for_the_gripper_alone_leaves_the_joints(self, backend):
        start = self.first(backend)
        seen = backend.until(lambda seen: seen.arm.gripper > 0.48, Commands(arm=ArmCommand(gripper=0.5)))
        assert _near(seen.arm.joints, start.joints)

    def test_stop_holds_the_pose_and_keeps_the_commanded_grip(self, backend):
        _, *others = backend.robot.arm.home
        self.first(backend)
        # Set-points stay just ahead of the arm, as they do behind the safety gate.
        base = 0.0
        while base < 0.3:
            base = backend.tick(Commands(arm=ArmCommand((base + 0.3, *others), 0.8))).arm.joints[0]
            assert backend.clock.now() < PATIENCE
        backend.tick(Commands(arm=ArmCommand((3.0, *others), 1.2)))
        backend.stop()
        recent = []

        def at_rest(seen):
            recent.append(seen.arm)
            last = recent[-6:]
            still = len({state.joints for state in last}) == 1 and len({state.stamp for state in last}) > 3
            return still and abs(seen.arm.gripper - 1.2) < 0.02

        rest = backend.until(at_rest, None).arm.joints
        assert 0.1 < rest[0] < 2.5
        assert _near(rest[1:], others)
