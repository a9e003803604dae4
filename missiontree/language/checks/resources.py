"""The robot has the devices that the tree uses, and no two branches fight over them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.robot_state import DEVICE_OF_FIELD
from missiontree.config.robot import Robot
from missiontree.core.devices import DeviceKind
from missiontree.core.errors import Place, Problem, suggest
from missiontree.language.expressions.tree import ROBOT
from missiontree.language.model import NodeSpec

NOT_CONNECTED = "which is not connected; add --connect {device}=DRIVER"


def check_devices(
    tree: NodeSpec, devices: Collection[str], kinds: Mapping[str, DeviceKind], lacking: str
) -> Iterator[Problem]:
    """`lacking` is a sentence with `{device}` in it that says what to do about a missing one."""
    for node in tree.walk():
        wants: list[tuple[str, str, Place]] = []
        if node.kind:
            for sensor in (name for name in node.kind.commands if name in kinds and not kinds[name].command):
                message = f"'{node.tag}' commands the {sensor}, which takes no command; list it under needs"
                yield Problem(node.place, message)
            wants += [
                (f"'{node.tag}'", device, node.place)
                for device in (*node.kind.commands, *node.kind.needs)
                if device not in node.kind.optional
            ]
        for part in (part for expr in node.inputs.values() for part in expr.walk()):
            if part.op == "field" and part.args[0].value == ROBOT and part.value in DEVICE_OF_FIELD:
                wants.append((f"$robot.{part.value}", DEVICE_OF_FIELD[part.value], part.place))
        missing = [want for want in wants if not any(device in devices for device in want[1].split("|"))]
        for who, choices, place in missing[:1]:
            device = choices.partition("|")[0]
            if device not in kinds:
                fix = f"which is no device; {suggest(device, kinds)}"
            else:
                fix = lacking if device in Robot.kinds else NOT_CONNECTED  # the simulator has no such part
            yield Problem(place, f"{who} needs the device '{device}', {fix.replace('{device}', device)}")


def check_claims(tree: NodeSpec) -> list[Problem]:
    problems: list[Problem] = []

    def claims(node: NodeSpec) -> dict[str, NodeSpec]:
        found = dict.fromkeys(node.kind.commands if node.kind else (), node)
        for child in node.children:
            for actuator, leaf in claims(child).items():
                rival = found.setdefault(actuator, leaf)
                if (
                    rival is not leaf
                    and node.kind
                    and issubclass(node.kind, Control)
                    and node.kind.concurrent
                ):
                    message = (
                        f"'{leaf.name}' and '{rival.name}' ({rival.place}) both command the {actuator} in "
                        f"branches of '{node.name}' ({node.place}); run them one after the other"
                    )
                    problems.append(Problem(leaf.place, message))
        return found

    claims(tree)
    return problems
