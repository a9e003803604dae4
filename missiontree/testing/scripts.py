"""Stand-ins: scripted readings for devices, and scripted outcomes for leaves."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from py_trees.common import Status

from missiontree.behaviours.framework.leaf import Leaf
from missiontree.core.commands import Commands
from missiontree.core.errors import suggest
from missiontree.core.geometry import ORIGIN, STOP
from missiontree.core.observation import Battery, Bumper, Odometry
from missiontree.core.scan import Scan
from missiontree.drivers.interface import Driver, DriverSetup, Readings
from missiontree.language.model import NodeSpec

_BEAMS = 360


@dataclass(frozen=True)
class Outcome:
    """What a scripted leaf does on one tick."""

    status: Status
    reason: str = "failed"
    outputs: Mapping[str, Any] = field(default_factory=dict)


Script = Status | Outcome | Sequence[Status | Outcome]
"""One outcome for each tick; the last one repeats."""


def succeeds(**outputs: Any) -> Outcome:
    return Outcome(Status.SUCCESS, outputs=outputs)


def fails(reason: str) -> Outcome:
    return Outcome(Status.FAILURE, reason)


def scan_of(*points: tuple[float, float]) -> Scan:
    """An all-round scan that sees only these base-frame points."""
    step = math.tau / _BEAMS
    ranges = np.full(_BEAMS, np.inf)
    for x, y in points:
        ranges[round((math.atan2(y, x) + math.pi) / step) % _BEAMS] = math.hypot(x, y)
    return Scan(0.0, ranges, -math.pi, step)


class ScriptedDriver(Driver):
    """Every device at once. Until told otherwise the robot stands on an empty floor with a full battery."""

    serves = {}
    wired = False

    def __init__(self, setup: DriverSetup) -> None:
        super().__init__((), setup)
        self.devices = set(setup.robot.kinds) - ({"base", "odometry", "lidar", "arm"} - setup.robot.devices)
        self.devices -= {"pose", "map"}  # or the robot would wait for them, and never count as localised
        self.silent: set[str] = set()
        self.readings: Readings = {
            "odometry": Odometry(0.0, ORIGIN, STOP),
            "scan": scan_of(),
            "bumper": Bumper(0.0, False),
            "battery": Battery(0.0, 1.0),
        }

    def read(self, now: float) -> Readings:
        for name, reading in self.readings.items():
            if hasattr(reading, "stamp") and name not in self.silent:
                self.readings[name] = dataclasses.replace(reading, stamp=now)
        return self.readings

    def write(self, commands: Commands) -> None:
        """Nothing moves; the harness shows the commands."""


class ScriptedAdditions(ScriptedDriver):
    """Those of the plugins' devices that nothing simulates, beside a simulated robot."""

    simulated = True

    def __init__(self, setup: DriverSetup, devices: Collection[str]) -> None:
        super().__init__(setup)
        self.devices, self.readings = set(devices), {}


def refuse_unknown(names: Iterable[str], known: Collection[str], what: str) -> None:
    """A misspelt name that did nothing would let a test pass for the wrong reason."""
    for name in names:
        if name not in known:
            raise ValueError(f"there is no {what} '{name}'; {suggest(name, known)}")


def script_leaves(tree: NodeSpec, scripts: Mapping[str, Script], ticked: list[str]) -> None:
    """Replace the nodes with these names or kinds. Nodes that match one entry share its script."""
    outcomes = {name: _outcomes(name, script) for name, script in scripts.items()}
    leaves = {name: _scripted_leaf(list(outcomes[name]), ticked) for name in scripts}
    refuse_unknown(scripts, {name for node in tree.walk() for name in (node.name, node.tag)}, "node")
    for node in tree.walk():
        if name := next((name for name in (node.name, node.tag) if name in scripts), None):
            for outcome in outcomes[name]:
                refuse_unknown(outcome.outputs, node.output_ports | node.outputs, "output")
            node.kind, node.children, node.subtree = leaves[name], [], None


def _outcomes(name: str, script: Script) -> list[Outcome]:
    steps = script if isinstance(script, Sequence) else [script]
    if not steps or not all(isinstance(step, Status | Outcome) for step in steps):
        raise ValueError(f"the script of '{name}' is a status, succeeds() or fails(), or a list of these")
    return [step if isinstance(step, Outcome) else Outcome(step) for step in steps]


def _scripted_leaf(outcomes: list[Outcome], ticked: list[str]) -> type[Leaf]:
    class Scripted(Leaf):
        def update(self) -> Status:
            ticked.append(self.name)
            outcome = outcomes.pop(0) if len(outcomes) > 1 else outcomes[0]
            for port, value in outcome.outputs.items():
                if port in self.wiring.writers:
                    self.wiring.writers[port](value)
            return self.fail(outcome.reason) if outcome.status is Status.FAILURE else outcome.status

    return Scripted
