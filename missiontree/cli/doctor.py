"""`missiontree doctor`."""

from typing import Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import confirmed
from missiontree.cli._robot_file import WriteOption, own_file
from missiontree.core.errors import InputError

_STAND_INS = ("rover", "roarm_desk", "mobile_manipulator")  # preferred to the other bundled robots
_IN_THE_AIR = "Each wheel will turn. Are they all in the air, and clear of hands and cables?"


def command(
    ports: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PORT]...", help="Ports to identify; by default those on USB."),
    ] = None,
    connect: shared.ConnectOption = None,
    robot: shared.RobotOption = None,
    turn_wheels: Annotated[
        bool,
        typer.Option("--turn-wheels", help="Then, once you confirm, turn each CAN or EtherCAT motor slowly."),
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Open the ports to identify without asking.")] = False,
    write: WriteOption = False,
    plugins: shared.PluginOption = None,
) -> None:
    """Find your devices, or test each connection, without commanding motion. Exits with 1 on a problem."""
    from missiontree.cli._discover import discover, show
    from missiontree.config.robot import ROBOTS
    from missiontree.config.stand_ins import bundled_with_motors
    from missiontree.config.world import empty_world
    from missiontree.drivers import DriverSetup
    from missiontree.drivers.can.drivers import MotorDriver
    from missiontree.drivers.registry import make_drivers, parse_connection
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.load import load_robot
    from missiontree.tools.doctor import examine
    from missiontree.tools.findings import Finding
    from missiontree.tools.motor_doctor import turn_each_wheel

    catalogue = Catalogue(plugins or ())
    connections = [parse_connection(text, catalogue.devices) for text in connect or ()]
    wanted = {connection.device for connection in connections}
    if turn_wheels and not robot:
        raise InputError.at("--turn-wheels", "name your own robot file with --robot")
    if any(connection.driver in ("vesc", "dji", "ethercat") for connection in connections):
        robot = robot or bundled_with_motors()
    bundled = dict.fromkeys([*_STAND_INS, *sorted(path.stem for path in ROBOTS.glob("*.yaml"))])
    candidates = (load_robot(name, catalogue=catalogue) for name in ([robot] if robot else bundled))
    machine = max(candidates, key=lambda candidate: len(wanted & candidate.devices))
    if (ports or write) and (wanted or turn_wheels):
        raise InputError.at(
            "doctor", "ports and --write are for finding devices; drop --connect and --turn-wheels"
        )
    if ports or write or not (wanted or machine.connections or turn_wheels):
        healthy = discover(ports or (), machine, ask=not yes, file=own_file(robot) if write else None)
        raise typer.Exit(0 if healthy else 1)
    drivers = make_drivers(connect or (), DriverSetup(machine, empty_world()), catalogue.drivers)
    motors = next((driver for driver in drivers if isinstance(driver, MotorDriver)), None)
    if turn_wheels and motors is None:
        raise InputError.at("--turn-wheels", "connect the base with the vesc, dji or ethercat driver")
    healthy = False not in [show(finding) for driver in drivers for finding in examine(driver)]
    if turn_wheels and motors:
        if healthy and confirmed(_IN_THE_AIR):
            subject = str(motors.connections[0])
            verdicts = turn_each_wheel(motors, lambda text: print(text, flush=True))
            healthy = False not in [show(Finding(subject, *verdict)) for verdict in verdicts]
        else:
            print("No wheel was turned." if healthy else "No wheel was turned; mend the problems first.")
            healthy = False
    raise typer.Exit(0 if healthy else 1)
