"""Several frames from a camera that stands still, as one list of the things that are really there."""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.navigation.manoeuvres import come_to_rest
from missiontree.core.observation import Detection, Detections
from missiontree.skills.vision.field_of_view import FieldOfView

_FRAMES = 8
_LEAST_SIGHTINGS = 3
_SLOWEST_FRAME = 1.0  # s that a picture's detectors may take, whatever the camera's rate
_JITTER, _JITTER_PER_METRE = 0.015, 0.05  # m by which a thing that stands may move between pictures


@dataclass(frozen=True, eq=False)
class Sightings:
    things: Sequence[Detection] = ()  # in the base frame, the nearest first
    optics: FieldOfView | None = None  # if they come from pictures
    trouble: str = ""  # why the frames cannot tell; it follows "the camera" in a sentence


def watch(leaf: Leaf) -> Generator[None, None, Sightings]:
    """Stand, and take each thing's median over several frames. What only flickers up is left out."""
    context, camera = leaf.context, leaf.context.robot.camera
    yield from come_to_rest(leaf)
    frames: list[Detections] = []
    began, usual = context.now, 1.0 + 2 * _FRAMES / (camera.rate if camera else 10.0)
    for _ in leaf.pause(usual + _LEAST_SIGHTINGS * _SLOWEST_FRAME):
        frame = context.observation.detections
        if frame and frame.stamp > (frames[-1].stamp if frames else began):
            frames.append(frame)
        is_slow = frame and frame.size and len(frames) < _LEAST_SIGHTINGS
        if len(frames) == _FRAMES or (context.now - began >= usual and not is_slow):
            break
        yield
    if len(frames) < _LEAST_SIGHTINGS or not context.observation.link_is_up("camera"):
        flaw = context.observation.flaws.get("detections")
        return Sightings(trouble=flaw.text if flaw else "does not report; check its link")
    return Sightings(steady(frames), optics_of(context, frames[-1]))


def steady(frames: Sequence[Detections]) -> list[Detection]:
    """The nearest first. Things of one name are told apart by their places."""
    tracks: list[list[Detection]] = []
    for frame in frames:
        usable = [each for each in frame.seen if math.isfinite(each.x + each.y + each.z)]
        pairs = sorted(
            (gap, index, number)
            for index, each in enumerate(usable)
            for number, track in enumerate(tracks)
            if track[0].name == each.name
            # Of a detector that gives no pictures the noise is unknown, so only a second one in a frame is another.
            and ((gap := _gap(each, track)) <= _jitter(each) or not frame.size)
        )
        unmatched, continued = dict(enumerate(usable)), set()
        for _, index, number in pairs:
            if index in unmatched and number not in continued:
                tracks[number].append(unmatched.pop(index))
                continued.add(number)
        tracks += [[each] for each in unmatched.values()]
    things = (_median(track) for track in tracks if len(track) >= _LEAST_SIGHTINGS)
    return sorted(things, key=lambda each: math.hypot(each.x, each.y))


def _gap(sighting: Detection, track: Sequence[Detection]) -> float:
    return min(math.dist((each.x, each.y, each.z), (sighting.x, sighting.y, sighting.z)) for each in track)


def _jitter(sighting: Detection) -> float:
    return _JITTER + _JITTER_PER_METRE * math.hypot(sighting.x, sighting.y) + (sighting.width or 0.0) / 4


def _median(sightings: Sequence[Detection]) -> Detection:
    x, y, z = map(median, zip(*((each.x, each.y, each.z) for each in sightings), strict=True))
    widths = [each.width for each in sightings if each.width and 0 < each.width < math.inf]
    yaws = [each.yaw for each in sightings if each.yaw is not None and math.isfinite(each.yaw)]
    width, yaw = median(widths) if widths else None, None
    if yaws:
        # A detector may name another face of a cube in each frame.
        yaw = yaws[0] + cmath.phase(sum(cmath.exp(4j * (each - yaws[0])) for each in yaws)) / 4
    return replace(sightings[-1], x=x, y=y, z=z, width=width, yaw=yaw)


def optics_of(context: Context, frame: Detections) -> FieldOfView | None:
    """None unless the frame comes from a picture. A camera on the wrist is taken not to have moved since."""
    camera, state = context.robot.camera, context.observation.arm
    if camera is None or not frame.span:
        return None
    return FieldOfView(frame.span, camera.pose(context.robot.arm, state.joints if state else None))
