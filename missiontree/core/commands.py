"""What behaviours request of the actuators, and what the safety gate sends to them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from missiontree.core.devices import DeviceKind
from missiontree.core.geometry import STOP, Twist
from missiontree.core.observation import Joints, kept
from missiontree.robocon.intake import IntakeCommand as IntakeCommand

_FIELDS = dict.fromkeys(("base", "arm", "intake")).keys()  # a set that keeps its order
LEAVING_ZONE = "leaving zone"  # a request beside the base's: this tick's is on the way out of a keep-out zone
ARM_OUT = (
    "base with the arm out"  # among a tick's requests: that of the base, if it may pass with the arm out
)


@dataclass(frozen=True, slots=True)
class ArmCommand:
    """Where the arm should be now. In a request, None leaves that part as it is."""

    joints: Joints | None = None  # rad
    gripper: float | None = None  # rad open from closed


@dataclass(frozen=True, slots=True)
class Commands:
    """One tick's orders. `arm` is None while nothing may be sent to the arm."""

    base: Twist = STOP
    arm: ArmCommand | None = None
    intake: IntakeCommand = "off"
    others: Mapping[str, Any] = field(default_factory=dict, hash=False)  # for plugins' devices; see `get`

    @classmethod
    def of(cls, commands: Mapping[str, Any]) -> Commands:
        """From commands by device."""
        if commands.keys() <= _FIELDS:
            return cls(**commands)
        own = {name: command for name, command in commands.items() if name in _FIELDS}
        return cls(**own, others={name: kept(each) for name, each in commands.items() if name not in own})

    def get(self, device: str) -> Any:
        """The command for this actuator; None if there is no such actuator."""
        return getattr(self, device) if device in _FIELDS else self.others.get(device)


def by_device(commands: Commands) -> dict[str, Any]:
    """The inverse of `Commands.of`."""
    return {**{name: getattr(commands, name) for name in _FIELDS}, **commands.others}


def idle_commands(kinds: Iterable[DeviceKind]) -> Commands:
    """The base stands, the arm is sent nothing, and every other actuator idles."""
    return Commands.of({kind.name: kind.idle for kind in kinds if kind.command and kind.name != "arm"})
