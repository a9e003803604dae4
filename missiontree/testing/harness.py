"""A tree under test, on a clock that moves only when it is ticked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.events import Message
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.core.commands import Commands
from missiontree.drivers.interface import reading_of
from missiontree.language.model import keys_written
from missiontree.runtime.observer import Frame
from missiontree.runtime.session import Session
from missiontree.testing.scripts import ScriptedDriver, refuse_unknown


class Harness:
    """Ticks go through the real runtime, safety gate included. What a behaviour raises reaches the test."""

    def __init__(self, session: Session, ticked: list[str]) -> None:
        self.session = session
        self.ticked = ticked
        """The names of the scripted leaves, once for each tick that they got."""
        self.frames: list[Frame] = []

    def tick(self, count: int = 1) -> Status:
        """A tree that has ended starts again, as in py_trees; a halted one rests while time passes."""
        for _ in range(count):
            if self.frames:
                self.session.clock.wait_for_tick(self.session.context.robot.period)
            self.frames.append(self.session.tick())
        return self.status

    def run(self, within: float = 300.0, until: Callable[[], object] | None = None) -> Status:
        """Tick until the tree ends, or until `until()` is true. More than `within` mission seconds fails."""
        deadline = self.time + within
        while self.tick() is Status.RUNNING and not (until and until()):
            if self.time > deadline:
                tip = [node for node in nodes_below(self.session.root) if node.active][-1]
                raise AssertionError(f"'{tip.name}' still runs after {within:g} s: {tip.feedback_message}")
        return self.status

    def halt(self) -> None:
        """Pre-empt the tree as a parent would, and tick once, so that `commands` shows what follows."""
        self.session.root.stop(Status.INVALID)
        self.session.tick_tree = lambda: None
        self.tick()

    def restart(self) -> None:
        """Let a halted tree be ticked again."""
        self.session.tick_tree = self.session.root.tick_once

    def feed(self, **readings: Any) -> None:
        """Set scripted readings as `Driver.read` names them. They stay, and are stamped afresh each tick."""
        kinds = self.context.robot.kinds
        devices = self._script.devices if self._script.simulated else kinds
        names = [name for device in devices if (name := reading_of(kinds[device]))]
        refuse_unknown(readings, [*names, "links"], "reading")
        self._script.readings |= readings
        self._script.silent -= readings.keys()

    def silence(self, *readings: str) -> None:
        """Let these scripted readings grow stale."""
        refuse_unknown(readings, self._script.readings, "scripted reading")
        self._script.silent |= set(readings)

    def write(self, **values: Any) -> None:
        """Change top-level keys; for a single behaviour, its inputs."""
        mission = self.session.mission
        refuse_unknown(values, mission.file.params.keys() | keys_written(mission.tree), "key")
        for key, value in values.items():
            self.session.blackboard.write(key, value)

    def node(self, name: str) -> Node:
        """The first node with this name."""
        nodes = {node.name: node for node in reversed(nodes_below(self.session.root))}
        refuse_unknown([name], nodes, "node")
        return nodes[name]

    @property
    def status(self) -> Status:
        return self.session.root.status

    @property
    def reason(self) -> str | None:
        failure = self.session.root.failure
        return failure.reason if failure and self.status is Status.FAILURE else None

    @property
    def outputs(self) -> dict[str, Any]:
        """The top-level keys; for a single behaviour, its inputs and outputs under their ports' names."""
        return self.session.blackboard.contents()

    @property
    def requests(self) -> dict[str, Any]:
        """What the tree asked of each actuator on the last tick."""
        return self.frames[-1].requests

    @property
    def commands(self) -> Commands:
        """What the safety gate sent on the last tick."""
        return self.frames[-1].commands

    @property
    def messages(self) -> list[str]:
        return [event.text for frame in self.frames for event in frame.events if isinstance(event, Message)]

    @property
    def time(self) -> float:
        return self.context.now

    @property
    def context(self) -> Context:
        return self.session.context

    @property
    def truth(self) -> dict[str, Any]:
        """As in a run's result; needs a simulated world."""
        if (truth := self.session.rig.simulation.truth()) is None:
            raise ValueError("only a simulated harness has a truth; give it a world")
        return truth

    @property
    def _script(self) -> ScriptedDriver:
        for driver in self.session.rig.drivers:
            if isinstance(driver, ScriptedDriver):
                return driver
        raise ValueError("a simulated world makes its own readings; leave out the world to script them")
