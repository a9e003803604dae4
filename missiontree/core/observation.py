"""What drivers hand over at the start of a tick. Every `stamp` is mission time in seconds."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from missiontree.core.geometry import Pose, Twist
from missiontree.core.grid import Grid
from missiontree.core.scan import Scan
from missiontree.robocon.intake import IntakeState as IntakeState

LinkState = Literal["connecting", "up", "stale", "reconnecting"]
Joints = tuple[float, float, float, float, float]
_READING_NAMES = {"lidar": "scan", "pose": "pose_fix", "camera": "detections"}


@dataclass(frozen=True, slots=True)
class Odometry:
    """Motion added up in a frame of its own, which drifts."""

    stamp: float
    pose: Pose
    twist: Twist


@dataclass(frozen=True, slots=True)
class Imu:
    stamp: float
    yaw_rate: float  # rad/s
    yaw: float | None = None  # rad from an arbitrary zero, where the device integrates it
    acceleration: tuple[float, float, float] | None = None  # m/s^2, body frame


@dataclass(frozen=True, slots=True)
class Bumper:
    stamp: float
    pressed: bool
    bearing: float = 0.0  # rad from straight ahead to the contact


@dataclass(frozen=True, slots=True)
class Battery:
    stamp: float
    charge: float  # 0 to 1
    volts: float | None = None
    charging: bool | None = None  # on a charger, even if full; None where the device does not say


@dataclass(frozen=True, slots=True)
class PoseFix:
    """The robot's map-frame pose according to an outside localiser or an operator."""

    stamp: float
    pose: Pose


@dataclass(frozen=True, slots=True)
class Joystick:
    """An operator's command. While it is fresh it overrides the tree."""

    stamp: float
    twist: Twist


@dataclass(frozen=True, slots=True)
class ArmState:
    stamp: float
    joints: Joints  # rad: base, shoulder, elbow, wrist, roll
    gripper: float  # rad open from closed
    gripper_load: float | None = None  # share of stall torque


@dataclass(frozen=True, slots=True)
class Detection:
    """Something a camera recognised, in metres in the base frame with z up from the floor."""

    name: str
    x: float
    y: float
    z: float = 0.0
    contents: tuple[str, ...] = ()  # of a container, bottom first
    width: float | None = None  # where the detector tells it: on the level, the narrow way
    yaw: float | None = None  # rad; the direction of that width, for something that is not round


@dataclass(frozen=True, slots=True)
class PictureBox:
    """Where a detector found something, in the picture's own pixels."""

    name: str
    corners: tuple[float, float, float, float]  # left, top, right, bottom
    score: float = 1.0
    rays: tuple[float, ...] = ()  # of a tag: x/z and y/z of each corner in the optical frame, undistorted


@dataclass(frozen=True, slots=True)
class Detections:
    """`seen` is in the base frame as it lay at `stamp`. The other fields are for a camera that gives pictures."""

    stamp: float
    seen: tuple[Detection, ...]
    boxes: tuple[PictureBox, ...] = ()  # also of what could not be placed
    size: tuple[int, ...] = ()  # the picture's width and height
    fault: str = ""  # why nothing can be seen; it follows "the camera" in a sentence
    preview: bytes = field(default=b"", repr=False, compare=False)  # now and then a JPEG; cleaning removes it
    span: tuple[float, ...] = ()  # x/z of the picture's left edge, y/z of its top, then its right and bottom


@dataclass(frozen=True, slots=True)
class Flaw:
    """What is wrong with a device's latest reading."""

    text: str  # follows the device's name in a sentence
    grave: bool = True  # nothing that depends on the device may move meanwhile


@dataclass(frozen=True)
class Observation:
    """The latest reading of each kind; None where the robot lacks the device or it has not spoken yet."""

    time: float = 0.0
    odometry: Odometry | None = None
    extra_odometry: Odometry | None = None
    imu: Imu | None = None
    scan: Scan | None = None
    bumper: Bumper | None = None
    battery: Battery | None = None
    pose_fix: PoseFix | None = None
    map: Grid | None = None
    joystick: Joystick | None = None
    arm: ArmState | None = None
    intake: IntakeState | None = None
    detections: Detections | None = None
    links: Mapping[str, LinkState] = field(default_factory=dict)  # by device; absent means up
    flaws: Mapping[str, Flaw] = field(default_factory=dict)  # by the reading's field name
    others: Mapping[str, Any] = field(default_factory=dict)  # the readings of plugins' devices; see `get`

    @classmethod
    def of(cls, time: float, readings: Mapping[str, Any], links: Mapping[str, LinkState]) -> Observation:
        """From readings by name, those of plugins' devices among them."""
        if readings.keys() <= READING_FIELDS:
            made = object.__new__(cls)  # on every tick; the constructor would set each field by itself
            vars(made).update(_NO_READINGS, time=time, links=links, flaws={}, others={}, **readings)
            return made
        own = {name: reading for name, reading in readings.items() if name in READING_FIELDS}
        others = {name: kept(reading) for name, reading in readings.items() if name not in own}
        return cls(time, links=links, others=others, **own)

    def get(self, device: str) -> Any:
        """The device's latest reading, or None."""
        name = reading_name(device)
        return getattr(self, name) if name in READING_FIELDS else self.others.get(name)

    def link_is_up(self, device: str) -> bool:
        return self.links.get(device, "up") == "up"


READING_FIELDS = frozenset(each.name for each in fields(Observation)) - {"time", "links", "flaws", "others"}
_NO_READINGS = dict.fromkeys(each.name for each in fields(Observation))


def reading_name(device: str) -> str:
    """What `Driver.read` calls the device's reading."""
    return _READING_NAMES.get(device, device)


def readings_of(observation: Observation) -> dict[str, Any]:
    """The inverse of `Observation.of`."""
    own = {name: reading for name, reading in vars(observation).items() if name in READING_FIELDS}
    return {**own, **observation.others}


def kept(value: Any) -> Any:
    """A copy of a data class that is not frozen, since its maker may change it after the tick."""
    options = getattr(value, "__dataclass_params__", None)
    return value if options is None or options.frozen else copy.deepcopy(value)
