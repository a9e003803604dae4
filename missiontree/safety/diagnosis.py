"""What to tell the user when the commands, the odometry and the scans disagree."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Collection

from missiontree.config.robot import Robot
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.skills.localization.motion_comparison import course, course_error
from missiontree.skills.localization.scan_agreement import Agreement

_MOTIONS = {"vx": "drives", "vy": "moves sideways", "wz": "turns"}
_FITS = math.cos(math.radians(30))
_SQUARE = math.radians(20)  # nearer than this to a quarter turn, a lidar is taken to be mounted square


def explain_opposition(robot: Robot, axes: Collection[str]) -> str:
    motions = " and ".join(_MOTIONS[axis] for axis in axes)
    return (
        f"by its odometry the base {motions} against its commands. If it really went the wrong way, "
        f"{_reverse(robot, axes, ())}; if it went as told, {_reverse(robot, (), axes)}"
    )


def explain_disagreement(robot: Robot, agreement: Agreement, mount: Pose) -> str:
    """Scans cannot tell a turned lidar from a base that goes astray, but whoever watched the robot can."""
    travel, mirrored = agreement.travel, agreement.turn.doubted
    # Each is the course by the odometry and by the scans, in the base frame.
    courses = [
        (course(each.claimed) + mount.yaw, course(each.seen) + mount.yaw)
        for each in (travel.differing if travel.doubted else travel.agreeing)
    ]
    symptoms = ["turning the other way"] if mirrored else []
    if travel.doubted:
        error = _mean([course_error(each.claimed, each.seen) for each in travel.differing])
        symptoms.insert(0, f"moving {abs(math.degrees(_rounded(error))):.0f} deg off its course")
        # What agreed before rules out a turned lidar, but not a mirrored one.
        earlier = [
            (course(each.claimed) + mount.yaw, course(each.seen) + mount.yaw) for each in travel.agreeing
        ]
        mirrored |= bool(earlier) and not agreement.turn.agreeing
        courses += earlier
    text = f"the scans show the base {' and '.join(symptoms)}, compared with the odometry. "
    lidar, axes = _remount(robot, mount, courses, mirrored), _reversed_axes(courses)
    if axes is None:
        return f"{text}The lidar is not mounted as described: {lidar}"
    axes += ["wz"] if agreement.turn.doubted else []
    return (
        f"{text}If the robot moved as told, the lidar is not mounted as described: {lidar}. "
        f"If it went the wrong way, the wheels are reversed: {_reverse(robot, axes, axes)}"
    )


def _remount(robot: Robot, mount: Pose, courses: list[tuple[float, float]], mirrored: bool) -> str:
    sign = -1 if mirrored else 1
    yaw = _mean([true - sign * (seen - mount.yaw) for true, seen in courses] or [mount.yaw])
    settings = []
    if mirrored:
        settings.append(f"'lidar.upside_down: {str(not (robot.lidar and robot.lidar.upside_down)).lower()}'")
    if not mirrored or abs(wrap_angle(yaw - mount.yaw)) > _SQUARE:
        place = f"[{mount.x:.3g}, {mount.y:.3g}, {math.degrees(_rounded(yaw)):.0f} deg]"
        settings.append(f"'lidar.mount: {place}' (or correct its frame, where ROS's TF places it)")
    return f"set {' and '.join(settings)}"


def _reversed_axes(courses: list[tuple[float, float]]) -> list[str] | None:
    """The fewest axes of travel whose reversal explains the courses, if any do."""
    for y, x in itertools.product((1, -1), repeat=2):
        errors = [math.atan2(y * math.sin(true), x * math.cos(true)) - seen for true, seen in courses]
        if sum(map(math.cos, errors)) >= _FITS * len(errors):
            return [axis for axis, sign in (("vx", x), ("vy", y)) if sign < 0]
    return None


def _reverse(robot: Robot, motors: Collection[str], odometry: Collection[str]) -> str:
    """The whole new value, so that an axis which the file reverses wrongly drops out."""
    now = robot.reversed
    parts = (("motors", {*now.motors} ^ {*motors}), ("odometry", {*now.odometry} ^ {*odometry}))
    value = ", ".join(f"{name}: [{', '.join(sorted(axes))}]" for name, axes in parts if axes)
    return f"set 'reversed: {{{value}}}'"


def _mean(angles: list[float]) -> float:
    return cmath.phase(sum(cmath.rect(1, angle) for angle in angles))


def _rounded(angle: float) -> float:
    """To a quarter turn if one is near, or else to 5 degrees; in (-pi, pi]."""
    square = round(angle / (math.pi / 2)) * math.pi / 2
    angle = square if abs(angle - square) < _SQUARE else math.radians(5 * round(math.degrees(angle) / 5))
    return math.pi if angle < -3.14 else angle
