"""The robot file: what the machine is and how its skills are tuned."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict, Field, ValidationError, create_model, model_validator

from missiontree.config.arm import Arm
from missiontree.config.camera import Camera, with_files_found
from missiontree.config.devices import STANDARD_KINDS
from missiontree.config.hardware import Hardware, MechanismLayout, hardware_model
from missiontree.config.ros import RosSettings
from missiontree.core.base import Base
from missiontree.core.devices import DeviceKind
from missiontree.core.errors import InputError, Problem
from missiontree.core.files import Files
from missiontree.core.geometry import ORIGIN
from missiontree.core.settings import (
    Hertz,
    Metres,
    Number,
    PoseValue,
    Radians,
    Seconds,
    Settings,
    TurnRate,
    Whole,
    locate,
    read_document,
    validate,
    yaw_warnings,
)
from missiontree.robocon.intake import INTAKE, Intake
from missiontree.skills.avoidance.settings import AvoidanceSettings
from missiontree.skills.localization.nav2 import with_nav2
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.tracking.settings import TrackingSettings
from missiontree.skills.vision import Detector

ROBOTS = Path(__file__).parent / "robots"


class Obstruction(Settings):
    """A round part of the robot in the beams' plane, in the base frame."""

    x: Metres
    y: Metres
    radius: Metres = Field(gt=0)


class Lidar(Settings):
    beams: Whole = Field(default=360, ge=2, le=100_000)
    field_of_view: Radians = Field(default=math.tau, gt=0, le=math.tau + 0.01)
    range_min: Metres = Field(default=0.1, ge=0)
    range_max: Metres = Field(default=12.0, gt=0, le=1000)
    rate: Hertz = Field(default=10.0, gt=0)
    mount: PoseValue = ORIGIN
    """Where the lidar sits in the base frame."""
    upside_down: bool = False
    """Its scans arrive mirrored, and are mirrored back. Not for a lidar whose TF frame says so already."""
    blocked: tuple[tuple[Radians, Radians], ...] = ()
    """Beams that the robot's body blocks, and that are dropped: [from, to], anticlockwise from the lidar's zero."""
    noise: Metres = Field(default=0.01, ge=0)
    """Standard deviation of a simulated range."""
    failed_returns: Number = Field(default=0.0, ge=0, le=1)
    """The share of simulated beams that give +inf although they hit something, as an RPLIDAR's do."""
    obstructions: tuple[Obstruction, ...] = ()
    """Simulated parts of the robot that the lidar sees, such as the posts of an upper deck."""

    @model_validator(mode="after")
    def _ordered(self) -> Lidar:
        if self.range_min >= self.range_max:
            raise ValueError("range_min must be below range_max")
        return self


class OdometryNoise(Settings):
    """How simulated wheel odometry drifts, as standard deviations."""

    scale: Number = Field(default=0.01, ge=0, le=0.5)
    """Error of the wheel size and of the track width, fixed for a run."""
    veer: Number = Field(default=0.005, ge=0)
    """Radians of false turn a metre, fixed for a run."""
    slip: Number = Field(default=0.01, ge=0)
    """Random error after one metre or one radian."""


class ImuNoise(Settings):
    """Standard deviations of the simulated gyro."""

    bias: TurnRate = Field(default=0.002, ge=0)
    noise: TurnRate = Field(default=0.003, ge=0)


class BatteryPack(Settings):
    runtime: Seconds = Field(default=4 * 3600.0, gt=0)
    """How long a full simulated battery lasts at top speed."""
    charge: Number = Field(default=1.0, ge=0, le=1)
    """The simulated charge at the start."""


class Safety(Settings):
    stale_after: Seconds = Field(default=0.5, gt=0)
    """The base stands while odometry or the lidar is older than this."""
    give_up_after: Seconds = Field(default=10.0, gt=0)
    """The run ends with a fault when the tree wants to drive and such a sensor is older than this."""
    reaction: Seconds = Field(default=0.1, ge=0)
    """How long the base may take to begin obeying a command. Braking allows for it."""
    margin: Metres = Field(default=0.02, ge=0)
    """The gap that braking leaves between the footprint and what the lidar sees."""
    no_reading_is_open: bool = False
    """Vouches that this lidar reports open space as no reading, so the base need not creep towards it."""
    moves_within: Seconds = Field(default=2.0, gt=0)
    """A step fails with `no_motion` when the odometry shows nothing of its commands for this long."""
    check_directions: bool = True
    """End the run when the commands, the odometry and the scans disagree on which way the base moves."""


class Reversed(Settings):
    """Axes that a real base has the wrong way round. Their signs are changed next to the driver."""

    motors: tuple[Literal["vx", "vy", "wz"], ...] = ()
    """The base moves against the command."""
    odometry: tuple[Literal["vx", "vy", "wz"], ...] = ()
    """The odometry counts against the real motion."""
    gyro: bool = False
    """The gyro counts clockwise."""


class Skills(Settings):
    localization: LocalizationSettings = Field(default_factory=LocalizationSettings)
    mapping: MappingSettings = Field(default_factory=MappingSettings)
    avoidance: AvoidanceSettings = Field(default_factory=AvoidanceSettings)
    planning: PlanningSettings = Field(default_factory=PlanningSettings)
    tracking: TrackingSettings = Field(default_factory=TrackingSettings)


class Robot(Settings):
    kinds: ClassVar[Mapping[str, DeviceKind]] = {**STANDARD_KINDS, INTAKE.name: INTAKE}
    """Every device that it could have, by name. `robot_model` adds those of a run's plugins."""
    simulated_kinds: ClassVar[frozenset[str]] = frozenset()
    """Those of the plugins' devices for which there is a simulated part."""
    detector_kinds: ClassVar[Mapping[str, type[Detector]]] = {}
    """The detectors of a run's plugins, by name."""

    version: Whole = 1
    name: str = "robot"
    tick_rate: Hertz = Field(default=20.0, ge=1, le=1000)
    base: Base | None = None
    odometry: OdometryNoise = Field(default_factory=OdometryNoise)
    reversed: Reversed = Field(default_factory=Reversed)
    lidar: Lidar | None = None
    imu: ImuNoise | None = None
    bumper: bool = False
    battery: BatteryPack | None = None
    camera: Camera | None = None
    arm: Arm | None = None
    intake: Intake | None = None
    hardware: Hardware = Field(default_factory=Hardware)
    ros: RosSettings = Field(default_factory=RosSettings)
    safety: Safety = Field(default_factory=Safety)
    skills: Skills = Field(default_factory=Skills)
    connections: dict[str, str] = Field(default_factory=dict)
    """DEVICE: DRIVER[:ADDRESS]. With none, the robot is simulated."""

    @model_validator(mode="after")
    def _has_a_wrist_for_its_camera(self) -> Robot:
        if self.camera and self.camera.attached_to == "wrist" and not self.arm:
            raise ValueError("the camera is attached to the wrist, but there is no 'arm'")
        return self

    @property
    def period(self) -> float:
        return 1 / self.tick_rate

    @property
    def devices(self) -> frozenset[str]:
        """The devices that this file describes and the built-in simulator can stand in for."""
        sections: tuple[str, ...] = ("base", "lidar", "imu", "bumper", "battery", "camera", "arm")
        sections += tuple(name for name, kind in Robot.kinds.items() if kind.settings)
        described = frozenset(name for name in sections if getattr(self, name))
        described |= {n for n in self.simulated_kinds if not self.kinds[n].settings or getattr(self, n)}
        return described | {"odometry"} if self.base else described


def robot_model(kinds: Mapping[str, DeviceKind], simulated: Iterable[str] = ()) -> type[Robot]:
    """`Robot` with these devices and their sections. It is a subclass, so that no other run sees them."""
    added = {name: kind for name, kind in kinds.items() if name not in Robot.kinds}
    if not added:
        return Robot
    sections: dict[str, Any] = {
        name: _section(kind.settings) for name, kind in added.items() if kind.settings
    }
    model = create_model("Robot", __base__=Robot, **sections)
    model.kinds = {**Robot.kinds, **added}
    model.simulated_kinds = frozenset(added).intersection(simulated)
    return model


@lru_cache(maxsize=8)
def with_mechanisms(
    model: type[Robot], layouts: tuple[tuple[str, type[MechanismLayout]], ...]
) -> type[Robot]:
    """`model` with these devices under `hardware.stm32`."""
    hardware = hardware_model(dict(layouts))
    return create_model("Robot", __base__=model, hardware=(hardware, Field(default_factory=hardware)))


def with_detectors(model: type[Robot], detectors: Mapping[str, type[Detector]]) -> type[Robot]:
    """`model`, whose camera may name these detectors too."""
    if detectors:
        model = create_model("Robot", __base__=model)
        model.detector_kinds = dict(detectors)
    return model


def _section(settings: type[Settings]) -> tuple[Any, Any]:
    """A section that is left out has its defaults, or is None if some setting has none."""
    if any(field.is_required() for field in settings.model_fields.values()):
        return settings | None, Field(default=None, description=settings.__doc__)
    return settings, Field(default_factory=settings, description=settings.__doc__)


class StoredRobot(Robot):
    """Read back before any plugin is loaded, so their sections stay plain data until `as_model`."""

    model_config = ConfigDict(extra="allow")


def as_model(robot: Robot, model: type[Robot]) -> Robot:
    """The same robot, among the devices of another run."""
    if type(robot) is model:
        return robot
    values = {name: value for name, value in robot if name in model.model_fields}
    if stored := robot.model_extra:
        try:
            checked = model.model_validate(stored)
        except ValidationError as error:
            key = error.errors()[0]["loc"][0]
            raise InputError.at(
                f"robot '{robot.name}'", f"cannot read '{key}'; name its plugin with --plugin"
            ) from None
        values |= {name: getattr(checked, name) for name in stored}
    return model.model_construct(robot.model_fields_set & values.keys(), **values)


def read_robot(path: Path, files: Files, notes: list[Problem], model: type[Robot] = Robot) -> Robot:
    """Load a robot, or raise InputError. Warnings are appended to `notes`."""
    problems: list[Problem] = []
    document = read_document(files.read_text(path), str(path), "robot", problems)
    robot = validate(model, document, problems)
    notes += yaw_warnings(robot, document)
    if robot.camera:
        camera = with_files_found(robot.camera, document, files, model.detector_kinds, notes)
        robot = robot.model_copy(update={"camera": camera})
    if (name := robot.skills.localization.nav2) is not None:
        place = locate(document, ("skills", "localization", "nav2"))
        tuned = with_nav2(
            robot.skills.localization, path.parent / name.replace("\\", "/"), files, notes, place
        )
        robot = robot.model_copy(update={"skills": robot.skills.model_copy(update={"localization": tuned})})
    return robot if "name" in robot.model_fields_set else robot.model_copy(update={"name": path.stem})
