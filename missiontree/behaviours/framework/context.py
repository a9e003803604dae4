"""All that a behaviour may know and do. It holds readings and beliefs, never the simulator's state."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

import numpy as np

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.behaviours.framework.motion import MotionLedger
from missiontree.config.objects import Surface, WorldObject
from missiontree.config.obstacles import Box, Circle
from missiontree.config.orders import OrderForm
from missiontree.config.robot import Robot
from missiontree.config.site import Site
from missiontree.core.base import Base
from missiontree.core.clock import random_stream
from missiontree.core.geometry import Pose
from missiontree.core.grid import Grid
from missiontree.core.jobs import Jobs
from missiontree.core.observation import Observation
from missiontree.core.shapes import Shape
from missiontree.skills.localization.estimator import PoseEstimator
from missiontree.skills.tracking.response_fit import ResponseFit


class Belief:
    """Knowledge that outlives one behaviour. `context.belief(Kind)` makes one for the run on first use."""

    saved_as: ClassVar[str] = ""
    """Its key in state files, which must never change. By default the class's name."""

    def __init__(self, context: Context) -> None:
        self.context = context

    def sense(self) -> None:
        """Take in this tick's observation. Runs before the tree does."""

    def report(self) -> dict[str, Any]:
        """Plain data for the run's result."""
        return {}

    def save(self) -> Any:
        """Plain data from which `load` brings this back after a restart."""

    def load(self, saved: Any) -> None:
        """The inverse of `save`."""


SomeBelief = TypeVar("SomeBelief", bound=Belief)


@dataclass(eq=False)
class Context:
    robot: Robot
    devices: frozenset[str]
    map: Grid
    estimator: PoseEstimator
    jobs: Jobs
    seed: int = 0
    surfaces: Mapping[str, Surface] = field(default_factory=dict)  # known in advance, as the map is
    objects: Mapping[str, WorldObject] = field(default_factory=dict)  # as listed, wherever they really are
    obstacles: tuple[Circle | Box, ...] = ()  # those that are drawn on the map
    observation: Observation = field(default_factory=Observation)
    map_graph: bytes | None = field(default=None, kw_only=True, repr=False)  # the file beside the world's map
    holding: str = ""  # what the robot is believed to hold
    slow_tick: float = float("inf")  # s of host time from which a leaf's tick is reported
    writes_files: bool = True  # not in a replay or a stress run, which leave the user's files alone
    # This tick's requests by actuator and then by leaf, so that halting a leaf can withdraw its own.
    requests: dict[str, dict[object, Any]] = field(default_factory=dict)
    events: list[Transition | Message] = field(default_factory=list)
    overlays: dict[str, Any] = field(default_factory=dict)  # the latest of each thing worth drawing
    drawings: dict[str, tuple[Shape, ...]] = field(default_factory=dict)
    beliefs: dict[type[Belief], Belief] = field(default_factory=dict)
    on_step: Callable[[Any], None] | None = None  # told of each leaf that succeeds, before the next starts
    motion: MotionLedger = field(default_factory=MotionLedger)
    before_step: Callable[[Any], None] | None = None  # told of each leaf that is about to be ticked
    response: ResponseFit | None = None  # how the base answers its commands, as the gate has measured it
    site: Site = field(default_factory=Site)  # places, zones and chargers
    order_form: OrderForm | None = None
    _streams: dict[str, np.random.Generator] = field(default_factory=dict)

    @property
    def now(self) -> float:
        """Mission time in seconds; constant during a tick."""
        return self.observation.time

    @property
    def pose(self) -> Pose:
        """The estimated pose in the map frame."""
        return self.estimator.pose

    @property
    def planning_map(self) -> Grid:
        """The map, with the keep-out zones drawn in as obstacles."""
        return self.site.zones.drawn_on(self.map)

    @property
    def base(self) -> Base:
        """For behaviours that declare the base among their `needs` or `commands`."""
        assert self.robot.base is not None
        return self.robot.base

    def belief(self, kind: type[SomeBelief]) -> SomeBelief:
        if kind not in self.beliefs:
            self.beliefs[kind] = kind(self)
        belief = self.beliefs[kind]
        assert isinstance(belief, kind)
        return belief

    def random(self, name: str) -> np.random.Generator:
        """A stream of random numbers that depends only on the run's seed and on `name`."""
        if name not in self._streams:
            self._streams[name] = random_stream(self.seed, name)
        return self._streams[name]

    def draw(self, name: str, shapes: Iterable[Shape]) -> None:
        """Show these on the page and in `--plot`, in place of the last drawing of that name."""
        drawing = tuple(shapes)
        if not all(isinstance(shape, Shape) for shape in drawing):
            raise TypeError(f"the drawing '{name}' may hold only Disc and Polygon")
        self.drawings[name] = drawing

    def say(self, text: str, *, warning: bool = False) -> None:
        self.events.append(Message(text, warning))
