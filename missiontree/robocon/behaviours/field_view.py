"""What the ball and silo behaviours share: their picture of the field, and the intake's state."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence
from typing import Any

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.behaviours.manipulation.sightings import optics_of
from missiontree.config.robot import Robot
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Pose
from missiontree.core.observation import Detections, IntakeState
from missiontree.robocon.behaviours.pictures import Picture, SiloWatch
from missiontree.robocon.drawing import ball_shape, silo_shapes
from missiontree.robocon.intake import Intake
from missiontree.robocon.strategy.rules import Silo, standings
from missiontree.robocon.strategy.sightings import BallTracker, SiloMemory
from missiontree.skills.tracking.holonomic import place_of

_SURELY_IN_VIEW = 0.9  # share of the camera's range and angle
_IN_A_SILO = 0.15  # m from its centre; a ball that leans on it is 0.21 away
SLOW_INTAKE = 4.0  # times its stated duration, after which the intake has failed at something
_FRAMES_MISSED = 10  # in a row, after which the camera is silent
CAMERA_SILENT = {"camera_silent": "The camera has not reported for too long."}
INTAKE_SILENT = {"intake_silent": "The intake has not reported for too long."}


class FieldView(Belief):
    """Balls and silos, from the detections named `COLOUR_ball` and `silo`. Pictures need show only balls."""

    saved_as = "field"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.balls = BallTracker()
        self.silos = SiloMemory()
        self._watch = SiloWatch(self.silos)
        self._silo_places: Sequence[Pose] = ()  # as the mission last listed them
        self._frame_stamp: float | None = None
        self._heard_at: float | None = None
        self._relocalizations = context.estimator.relocalizations

    def sense(self) -> None:
        context = self.context
        intake, frame = context.observation.intake, context.observation.detections
        if intake and intake.ball == "none" and context.holding.endswith("_ball"):
            context.holding = ""
        if context.estimator.relocalizations != self._relocalizations:
            self._relocalizations = context.estimator.relocalizations
            self._forget_the_misplaced()
        if frame or self._heard_at is None:
            self._heard_at = frame.stamp if frame else context.now
        if frame and frame.stamp != self._frame_stamp and context.estimator.localized:
            self._frame_stamp = frame.stamp
            self._look(frame)

    def camera_works(self) -> bool:
        """Stand while it does not, or the robot would chase memories. Raises SkillFailure if that lasts."""
        robot, now = self.context.robot, self.context.now
        longest = max(robot.safety.stale_after, _FRAMES_MISSED / robot.camera.rate if robot.camera else 0.0)
        if self._heard_at is not None and now - self._heard_at > longest:
            flaw = self.context.observation.flaws.get("detections")
            raise SkillFailure(
                "camera_silent", f"the camera {flaw.text if flaw else 'does not report; check its link'}"
            )
        return self.context.observation.link_is_up("camera")

    def contents(self, places: Sequence[Pose]) -> list[Silo]:
        """What each silo held when it was last seen. One that was never seen counts as empty."""
        self._silo_places = places
        for place in places:
            self.expect_silo(place)
        return [seen.contents if (seen := self.silos.at(place_of(place))) else () for place in places]

    def expect_silo(self, place: Pose) -> None:
        """From now on, the balls that pictures show at that place are in a silo."""
        self._watch.expect(place_of(place))

    def report(self) -> dict[str, Any]:
        return standings(self.contents(self._silo_places)) if self._silo_places else {}

    def save(self) -> Any:
        """Balls roll while the robot is off, so only the silos are kept."""
        return [[seen.place.real, seen.place.imag, [*seen.contents]] for seen in self.silos.sightings]

    def load(self, saved: Any) -> None:
        for x, y, contents in saved:
            self.silos.update(complex(x, y), tuple(contents), 0.0)

    def _forget_the_misplaced(self) -> None:
        """The pose has jumped, so it was wrong. A silo that was seen where the mission lists it stays."""
        self.balls.tracks.clear()
        listed = [self.silos.at(place_of(place)) for place in self._silo_places]
        self.silos.sightings = [sighting for sighting in self.silos.sightings if sighting in listed]

    def _look(self, frame: Detections) -> None:
        context, camera = self.context, self.context.robot.camera
        if camera is None:
            return
        pose = context.estimator.pose_at(frame.stamp)
        optics = optics_of(context, frame)
        picture = optics and Picture(frame, optics, pose, camera.range_max)
        if picture:
            self._watch.update(picture)
        origin, facing = place_of(pose), cmath.rect(1, pose.yaw)
        balls = []
        for thing in picture.on_floor(self._watch.places) if picture else frame.seen:
            place = origin + complex(thing.x, thing.y) * facing
            if thing.name == "silo":
                self.silos.update(place, thing.contents, frame.stamp)
            elif thing.name.endswith("_ball"):
                balls.append((thing.name.removesuffix("_ball"), place))
        lens = pose.compose(camera.mount)

        def in_wedge(place: complex) -> bool:
            distance, bearing = cmath.polar((place - place_of(lens)) / cmath.rect(1, lens.yaw))
            return max(distance / camera.range_max, 2 * abs(bearing) / camera.field_of_view) < _SURELY_IN_VIEW

        self.balls.update(balls, frame.stamp, picture.would_show if picture else in_wedge)
        for silo in self._watch.places if picture else ():  # seen before the mission had named the silo
            self.balls.tracks = [track for track in self.balls.tracks if abs(track.place - silo) > _IN_A_SILO]
        context.draw("balls", [ball_shape(t.place.real, t.place.imag, t.colour) for t in self.balls.tracks])
        context.draw(
            "silos, filled from the left", [shape for silo in self.save() for shape in silo_shapes(*silo)]
        )


def intake_of(context: Context) -> Intake:
    """For behaviours that declare the intake among their `needs` or `commands`."""
    assert context.robot.intake is not None
    return context.robot.intake


def intake_state(context: Context) -> IntakeState:
    state = context.observation.intake
    if state is None or context.now - state.stamp > context.robot.safety.stale_after:
        raise SkillFailure("intake_silent", "the intake does not report; check its link")
    return state


def needs_to_drive_sideways(port: str, robot: Robot) -> Iterable[tuple[str, str]]:
    if robot.base and not robot.base.holonomic:
        yield (
            port,
            f"this lines up sideways, which robot '{robot.name}' cannot; it needs an omnidirectional base",
        )
