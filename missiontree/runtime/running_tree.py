"""A mission's tree as it runs, with all that it knows: its context, its blackboard and what it must keep to."""

from __future__ import annotations

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.behaviours.framework.robot_state import RobotState
from missiontree.core.clock import random_stream
from missiontree.core.jobs import Jobs, when_due, when_ready
from missiontree.language.blackboard import Blackboard
from missiontree.language.build import build
from missiontree.language.load import Mission
from missiontree.runtime.expectations import Expectations
from missiontree.runtime.rig import Rig
from missiontree.safety.blindness import OnMap
from missiontree.skills.localization.estimator import PoseEstimator
from missiontree.skills.zones import zone_outlines

_OPEN_BLOCK = (
    "the scans keep passing through what the map shows near ({:.1f}, {:.1f}); the robot still keeps out of it. "
    "If it is a painted no-go area, declare it under `zones` or `keep_out_mask` in the world instead"
)


class RunningTree:
    """A live edit replaces `mission`, `root` and `expectations`; the rest lasts for the run."""

    root: Node  # from `set_up` on

    def __init__(self, mission: Mission, rig: Rig, seed: int, *, virtual_time: bool) -> None:
        self.mission = mission
        self.context = _context_for(
            mission, rig.devices, seed, Jobs(when_due if virtual_time else when_ready)
        )
        self.blackboard = Blackboard(RobotState(self.context))
        self._rig = rig
        self.read_expectations()

    @property
    def nodes(self) -> list[Node]:
        """Parents first. There are none if the tree was never built."""
        return nodes_below(self.root) if hasattr(self, "root") else []

    @property
    def running_leaf(self) -> Node:
        """The deepest node that is running; of several, the last. The root when none is."""
        node = self.root
        while below := [child for child in node.children if isinstance(child, Node) and child.active]:
            node = below[-1]
        return node

    def read_expectations(self) -> None:
        self.expectations = Expectations(self.mission.file.expect, self.blackboard, self._rig)

    def set_up(self) -> None:
        for name, param in self.mission.file.params.items():
            self.blackboard.write(name, param.value)
        self.root = build(self.mission.tree, self.context, self.blackboard)
        for node in self.nodes:
            node.setup()

    def update_beliefs(self) -> None:
        context = self.context
        context.map = context.observation.map or context.map
        known = context.estimator.open_block
        context.estimator.update(context.observation)
        if not known and (block := context.estimator.open_block):
            context.say(_OPEN_BLOCK.format(*block), warning=True)
        context.motion.sense(context.observation)
        for belief in [*context.beliefs.values()]:
            belief.sense()

    def place_on_map(self) -> OnMap | None:
        """Only a map that the robot is localised on counts: an empty floor, or its own sketch, does not."""
        estimator = self.context.estimator
        trusted = (estimator.uses_map or estimator.from_outside) and estimator.settled
        return OnMap(self.context.map, estimator.pose) if trusted else None


def _context_for(mission: Mission, devices: frozenset[str], seed: int, jobs: Jobs) -> Context:
    robot, known_map = mission.robot, mission.world.known_map
    estimator = PoseEstimator(
        mission.world.layout.start,
        known_map if "lidar" in devices else None,
        robot.skills.localization,
        random_stream(seed, "localization"),
        jobs=jobs,
        devices=devices,
        holonomic=bool(robot.base and robot.base.holonomic),
    )
    layout = mission.world.layout
    objects = {name: listed for name, listed in layout.objects.items() if listed.mapped}
    obstacles = tuple(obstacle.shape for obstacle in layout.obstacles if obstacle.on_map)
    context = Context(robot, devices, known_map, estimator, jobs, seed, layout.surfaces, objects, obstacles)
    context.map_graph = mission.world.map_graph
    context.site, context.order_form = mission.world.site, mission.file.orders
    for name, shapes in zone_outlines(context.site.zones).items():
        context.draw(name, shapes)
    return context
