"""`missiontree doctor`."""

import typer

from missiontree.cli import _options as shared
from missiontree.core.errors import InputError, printable

_STAND_INS = ("rover", "roarm_desk", "mobile_manipulator")  # preferred to the other bundled robots


def command(
    connect: shared.ConnectOption = None,
    robot: shared.RobotOption = None,
    plugins: shared.PluginOption = None,
) -> None:
    """Test each connection without commanding motion, and say what to fix. Exits with 1 on a problem."""
    from missiontree.config.robot import ROBOTS
    from missiontree.config.world import empty_world
    from missiontree.drivers import DriverSetup
    from missiontree.drivers.link.port import ports_found
    from missiontree.drivers.registry import make_drivers, parse_connection
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.load import load_robot
    from missiontree.tools.doctor import examine

    catalogue = Catalogue(plugins or ())
    wanted = {parse_connection(text, catalogue.devices).device for text in connect or ()}
    bundled = dict.fromkeys([*_STAND_INS, *sorted(path.stem for path in ROBOTS.glob("*.yaml"))])
    candidates = (load_robot(name, catalogue=catalogue) for name in ([robot] if robot else bundled))
    machine = max(candidates, key=lambda candidate: len(wanted & candidate.devices))
    if not wanted and not machine.connections:
        message = f"name what to test, as in --connect base=wheeltec:/dev/ttyACM0; {ports_found()}"
        raise InputError.at("doctor", message)
    healthy = True
    for driver in make_drivers(connect or (), DriverSetup(machine, empty_world()), catalogue.drivers):
        for finding in examine(driver):
            print(printable(f"{finding.verdict:8}{finding.subject}: {finding.text}"), flush=True)
            healthy &= finding.verdict != "problem"
    raise typer.Exit(0 if healthy else 1)
