"""What takes the place of the devices, the clock and other programs. A replay reaches none of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.leaf import Leaf
from missiontree.core.commands import Commands
from missiontree.core.observation import Observation, readings_of
from missiontree.drivers.interface import Connection, Driver, DriverSetup, Readings
from missiontree.language.model import NodeSpec
from missiontree.runtime.codec import Unrestorable, decode


@dataclass
class Cursor:
    """The tick that is being replayed. It is the session's clock too."""

    observation: Observation = field(default_factory=Observation)
    message: dict[str, Any] = field(default_factory=dict)

    def now(self) -> float:
        return self.observation.time

    def start(self, at: float = 0.0) -> None:
        """The recording says what time it is."""

    def wait_for_tick(self, period: float) -> None:
        """A replay goes as fast as it can."""


class RecordedDriver(Driver):
    wired = False

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        self.cursor = Cursor()

    def read(self, now: float) -> Readings:
        return readings_of(self.cursor.observation) | {"links": self.cursor.observation.links}

    def write(self, commands: Commands) -> None:
        """Nothing moves."""


def recorded_driver(devices: Iterable[str]) -> type[RecordedDriver]:
    """The driver that serves all of these."""
    return type(RecordedDriver.__name__, (RecordedDriver,), {"serves": dict.fromkeys(devices, ())})


def silence_external_leaves(tree: NodeSpec, cursor: Cursor) -> None:
    """Leaves that talk to other programs do again what the recording says they did, without talking."""
    kinds: dict[type, type[Leaf]] = {}
    for spec in tree.walk():
        if spec.kind and spec.kind.external:
            spec.kind = kinds.setdefault(spec.kind, _as_recorded(cursor))


def _as_recorded(cursor: Cursor) -> type[Leaf]:
    class AsRecorded(Leaf):
        _last: dict[str, str] = {"status": "running"}
        _message: dict[str, Any] | None = None

        def update(self) -> Status:
            if self._message is not cursor.message:
                self._message = cursor.message
                recorded = cursor.message.get("transitions", ())
                self._due = [t for t in recorded if t["node"] == self.name and t["status"] != "halted"]
                self._due = [t for t in self._due if t["id"] == self.wiring.id] or self._due
            if self._due:  # a status that repeats is not recorded again
                self._last = self._due.pop(0)
            written = cursor.message.get("blackboard", {})
            for port, write in self.wiring.writers.items():
                if (key := write.args[0]) in written:  # type: ignore[attr-defined]
                    write(decode(written[key]))
                self._written[port] = None
            if shared := self.wiring.shared:
                for key in written.keys() & shared.written:
                    try:
                        shared.write(key, decode(written[key]))
                    except Unrestorable as error:  # such as a whole ROS message
                        self.context.say(f"${key} of {self.name} is not replayed: {error}", warning=True)
            status = Status(self._last["status"].upper())
            return self.fail(self._last["reason"]) if status is Status.FAILURE else status

    return AsRecorded
