"""Runs the hand-eye course as a mission, and words what it measured as a robot file's lines."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from missiontree.config.camera import Camera
from missiontree.config.robot import Robot
from missiontree.config.tags import WorldTag
from missiontree.config.world import World
from missiontree.core.errors import InputError, RunFault, SkillFailure
from missiontree.core.files import PACKAGE, Files
from missiontree.core.geometry import Floats, wrap_angle
from missiontree.drivers.registry import SIMULATOR, chosen_connections, connected_devices
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import DEFAULT_ROBOT, Request, load_mission, load_robot, load_world
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.skills.calibration.hand_eye import HandEye, Quality, insist_on_variety, judge
from missiontree.skills.vision.camera_model import mount_of
from missiontree.skills.vision.extra import require
from missiontree.skills.vision.settings import DetectorChoice, TagSettings
from missiontree.tools.calibration import in_degrees
from missiontree.tools.calibration.hand_eye_course import Findings, HandEyeCourse

_COMMAND = "calibrate hand-eye"
_FILE = PACKAGE / "hand_eye.yaml"  # never on disk
_RATE = 4.0  # pictures a second; only those of a standing arm are used
_REHEARSAL_TAG = 20  # an id that every family has


@dataclass(frozen=True)
class Measured:
    fit: HandEye
    quality: Quality
    views: int
    truth: dict[str, Any] | None  # of a simulated camera


class HandEyeCalibration:
    """Making one touches nothing. `request` gives the robot, the world and the connections."""

    def __init__(self, request: Request, seed: int, sim: str | None, say: Callable[[str], None]) -> None:
        catalogue = Catalogue(request.plugins)
        robot = load_robot(request.robot or DEFAULT_ROBOT, catalogue=catalogue)
        devices = connected_devices(request.connect, robot, catalogue.drivers)
        for device in ("arm", "camera"):
            if device not in devices or getattr(robot, device) is None:
                message = f"it needs an arm and a camera; robot '{robot.name}' has no {device} here"
                raise InputError.at(_COMMAND, message)
        require(_COMMAND)
        assert robot.camera is not None
        self.camera, looking = robot.camera, _looking_for_tags(robot.camera)
        self._findings = Findings(robot.camera, say)
        self.told = self._findings.told
        world = _with_a_tag(load_world(request, Files(), [], catalogue=catalogue), robot, looking)
        leaf = type("HandEyeCourse", (HandEyeCourse,), {"findings": self._findings})
        request = Request(
            _FILE,
            robot.model_copy(update={"camera": looking}),
            world,
            connect=request.connect,
            plugins=[*request.plugins, leaf],
        )
        files = Files({Files.key(_FILE): b"name: hand_eye\ntree: hand_eye_course\n"})
        mission = load_mission(request, files)
        # Only physics renders, and a run with no simulated device refuses any choice of simulator.
        connection = chosen_connections(request.connect, robot).get("camera")
        is_rendered = connection is None or connection.driver == SIMULATOR
        sim = sim or ("physics" if is_rendered else RunOptions.sim)
        self.session = prepare(mission, RunOptions(seed=seed, sim=sim), [])

    def run(self) -> Measured:
        """Raises RunFault, or KeyboardInterrupt, once the arm is held."""
        result, views = self.session.run(), self._findings.views
        if result.status == "interrupted":
            raise KeyboardInterrupt
        if result.failure:
            raise RunFault(result.failure.reason, result.failure.message)
        try:
            insist_on_variety(views)
            fit = self._findings.fit()
            return Measured(fit, judge(fit, views), len(views), (result.truth or {}).get("camera"))
        except SkillFailure as refusal:
            raise RunFault(refusal.reason, refusal.message) from None

    def changes(self, measured: Measured) -> dict[str, Any]:
        x, y, height, roll, pitch, yaw = mount_of(measured.fit.mount)
        if abs(wrap_angle(yaw - self.camera.mount.yaw)) > math.pi / 2 and abs(pitch) > math.pi / 3:
            # It has tipped past the vertical. These angles are the same turn, and nearer to the file's.
            roll, pitch, yaw = (wrap_angle(a) for a in (roll + math.pi, math.pi - pitch, yaw + math.pi))
        mount = [round(x, 4) + 0.0, round(y, 4) + 0.0, in_degrees(yaw, 2)]
        angles = {"pitch": in_degrees(pitch, 2), "roll": in_degrees(roll, 2)}
        return {"camera": {"mount": mount, "height": round(height, 4) + 0.0, **angles}}

    def remarks(self, measured: Measured) -> list[str]:
        """What was measured, and has no line of its own in the robot file."""
        fit, (miss, doubt) = measured.fit, measured.quality
        moved = math.dist(fit.mount[:3, 3], self.told[:3, 3])
        texts = [
            f"{measured.views} poses agree within {miss:.1f} pixels, and place the lens within about "
            f"{doubt * 1000:.1f} mm.",
            f"It is {moved * 1000:.1f} mm from where the file had it. The tag is {fit.size * 1000:.1f} mm wide.",
        ]
        if measured.truth:
            error = error_of(fit.mount, measured.truth)
            texts.append(f"The simulated lens is really {error * 1000:.2f} mm from this answer.")
        elif self.camera.calibration is None:
            texts.append("The file has no camera.calibration; an error in field_of_view shifts this answer.")
        return texts


def error_of(mount: Floats, truth: dict[str, Any]) -> float:
    """Metres from a 4 x 4 mount to the simulator's."""
    return math.dist(mount[:3, 3], (*truth["mount"][:2], truth["height"]))


def _looking_for_tags(camera: Camera) -> Camera:
    """For tags alone, each under its id, since several may share a name."""
    family = next((choice.tags.family for choice in camera.detectors if choice.tags), TagSettings().family)
    changes = {
        "detectors": (DetectorChoice.model_validate({"tags": {"family": family}}),),
        "rate": min(camera.rate, _RATE),
        "simulated": camera.simulated.model_copy(update={"detector": "pixels"}),
    }
    return camera.model_copy(update=changes)


def _with_a_tag(world: World, robot: Robot, camera: Camera) -> World:
    """A rehearsal needs one on the gripper, or in front of the arm for a wrist camera. Only a simulator sees it."""
    assert robot.arm is not None
    tags, on_wrist = world.layout.tags, camera.attached_to == "wrist"
    if any((tag.fixed_to == "gripper") != on_wrist for tag in tags):
        return world
    place = robot.arm.from_shoulder((0.33, 0.0, 0.001 - robot.arm.shoulder_height), world.layout.start)
    where = {"at": place} if on_wrist else {"fixed_to": "gripper"}
    family = camera.detectors[0].settings.family
    tag = WorldTag.model_validate({"id": _REHEARSAL_TAG, "family": family, "size": 0.05, **where})
    return replace(world, layout=world.layout.model_copy(update={"tags": (*tags, tag)}))
