"""`missiontree doctor` when no connection is named."""

from collections.abc import Sequence
from pathlib import Path

from serial.tools import list_ports

from missiontree.cli._output import confirmed
from missiontree.config.robot import Robot
from missiontree.config.world import empty_world
from missiontree.core.errors import InputError, RunFault, printable
from missiontree.core.yaml_editor import as_lines, update_yaml_file
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.tools.discovery import Port, identify, usb_ports
from missiontree.tools.doctor import examine
from missiontree.tools.findings import Finding
from missiontree.view.scan_sketch import sketch


def discover(paths: Sequence[str], robot: Robot, *, ask: bool, file: Path | None) -> bool:
    """Looks at `paths`, or else at every USB serial port. Returns whether all is well."""
    ports = [Port(path) for path in dict.fromkeys(paths)] or usb_ports(list_ports.comports())
    if not ports:
        message = "no USB serial port is plugged in; or name what to test, as in --connect base=wheeltec:PORT"
        raise InputError.at("doctor", message)
    for port in ports:
        print(
            printable(f"port    {port.path}" + f" ({port.description})" * bool(port.description)), flush=True
        )
    healthy, found = True, dict[str, str]()
    for port in ports:
        if ask and not confirmed(
            printable(f"Open {port.path}? A RoArm on it restarts, and moves to its home.")
        ):
            print(printable(f"skipped {port.path}"), flush=True)
            continue
        for finding in _examined(port.path, robot, found):
            healthy &= show(finding)
    if not found:
        print("No device was identified." + " To open every port without being asked, add --yes." * ask)
        return False
    print(f"\n{as_lines({'connections': found})}", flush=True)
    if file:
        update_yaml_file(file, {"connections": found})
        print(printable(f"# Written to {file}."))
    return healthy


def show(finding: Finding) -> bool:
    """Returns whether it is no problem."""
    print(printable(f"{finding.verdict:8}{finding.subject}: {finding.text}"), flush=True)
    if finding.scan:
        print(sketch(finding.scan), flush=True)
    return finding.verdict != "problem"


def _examined(path: str, robot: Robot, found: dict[str, str]) -> list[Finding]:
    """What is identified joins `found`."""
    try:
        connection = identify(path)
    except RunFault as fault:
        return [Finding(path, "unknown" if fault.reason == "not_ready" else "problem", fault.message)]
    device, name = connection.device, str(connection)
    target = f"{connection.driver}:{connection.address}"
    if found.setdefault(device, target) != target:
        return [Finding(name, "unknown", f"this is a second {device}, and the lines below name the first")]
    if connection.driver == "roarm":  # opening it again would restart it again
        return [Finding(name, "ok", "a RoArm, which reports its joints")]
    if connection.driver == "stm32":
        return [Finding(name, "unknown", "55 AA frames arrive; describe them under hardware.stm32")]
    try:
        (driver,) = make_drivers(
            [name], DriverSetup(robot.model_copy(update={"connections": {}}), empty_world())
        )
    except InputError as error:
        return [Finding(name, "problem", error.problems[0].message)]
    return examine(driver)
