"""`missiontree emulate`."""

import contextlib
import json
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from missiontree.cli import _options as shared
from missiontree.core.errors import InputError


def command(
    driver: Annotated[
        str,
        typer.Argument(
            help="roarm, stm32, wheeltec or rosmaster; vesc, dji or ethercat; rplidar, ldrobot, ydlidar or "
            "leishen; or a whole kit: rosmaster_x3, wheeltec_mini_mec or wheeltec_mini_diff."
        ),
    ],
    robot: shared.RobotOption = None,
    world: shared.WorldOption = None,
    start: shared.StartOption = None,
    seed: shared.SeedOption = 0,
    sim: shared.SimOption = "kinematic",
    links: Annotated[
        list[Path] | None,
        typer.Option("--link", help="A name for the port that survives a restart; one for each port."),
    ] = None,
    lidar: Annotated[
        str | None, typer.Option(metavar="MODEL", help="The lidar to emulate, such as a1, ld19 or n10p.")
    ] = None,
    baud: Annotated[int | None, typer.Option(help="At any other rate, the host hears noise.")] = None,
    corrupt: Annotated[float, typer.Option(help="The share of sent bytes to damage, such as 0.002.")] = 0.0,
    power: Annotated[bool, typer.Option(help="Whether the motors have power.")] = True,
    corrupt_commands: Annotated[
        float, typer.Option(help="The share of received bytes to lose, change or add to.")
    ] = 0.0,
    cold: Annotated[bool, typer.Option("--cold", help="Begin at power-up, with its self-test.")] = False,
    volts: Annotated[float | None, typer.Option(help="A chassis board's supply voltage.")] = None,
    bit_rate: Annotated[int | None, typer.Option(help="The CAN bus's, if not the robot file's.")] = None,
    missing: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="A motor that is not on the bus.")
    ] = None,
    status: Annotated[bool, typer.Option(help="Whether the VESCs' status messages are on.")] = True,
    in_the_air: Annotated[
        bool, typer.Option("--in-the-air", help="The motors' wheels carry nothing.")
    ] = False,
    plugins: shared.PluginOption = None,
) -> None:
    """Play a device's firmware on a pseudo-terminal, until Ctrl-C. Prints each port's path on a line."""
    from missiontree.cli._emulate_motors import emulate_motors
    from missiontree.core.files import Files
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.load import load_robot, load_world
    from missiontree.runtime.signals import Interrupts
    from missiontree.simulation.emulators.bench import Bench, emulated
    from missiontree.simulation.emulators.terminal import known_as
    from missiontree.simulation.emulators.wheel_motors.bench import DRIVERS

    catalogue = Catalogue(plugins or ())
    usual = emulated(driver, catalogue.mechanisms.values())
    request = shared.request_from(
        "", world=world or (None if robot and not usual.lidar else usual.world), start=start
    )
    machine = load_robot(robot or usual.robot, catalogue=catalogue)
    setup = catalogue.driver_setup(
        machine, load_world(request, Files(), [], catalogue=catalogue), seed, sim=sim
    )
    for_serial = {"--lidar": lidar, "--baud": baud, "--cold": cold}
    for_motors = {"--bit-rate": bit_rate, "--missing": missing, "--no-status": not status}
    for option, given in (
        for_serial if driver in DRIVERS else {**for_motors, "--in-the-air": in_the_air}
    ).items():
        if given:
            raise InputError.at(option, f"the {driver} emulator does not take this option")
    if driver in DRIVERS:
        truth = emulate_motors(
            driver,
            setup,
            robot or usual.robot,
            links or [],
            bit_rate=bit_rate,
            missing=(missing or ()) if power else [motor.id for motor in machine.hardware.motors],
            status=status,
            in_the_air=in_the_air,
            corruption=corrupt,
            command_corruption=corrupt_commands,
            volts=volts,
        )
        _print_truth(truth)
        return
    bench = Bench(
        driver,
        setup,
        mechanisms=catalogue.mechanisms.values(),
        lidar=lidar,
        baud=baud,
        corruption=corrupt,
        command_corruption=corrupt_commands,
        powered=power,
        cold=cold,
        volts=volts,
    )
    ports = [terminal.path for terminal in bench.terminals.values()]
    interrupts = Interrupts()
    with interrupts.installed(), contextlib.closing(bench), known_as(links or [], ports) as names:
        print(*ports, sep="\n", flush=True)
        options = [f"--robot {shlex.quote(robot or usual.robot)}"] if bench.lidar_model else []
        options += [f"--connect {shlex.quote(connection)}" for connection in bench.connections(names)]
        what = (
            f"{machine.name}, with the lidar {bench.lidar_model.name}," if bench.lidar_model else machine.name
        )
        print(f"Emulating {what} in {setup.world.layout.name}. Use:", *options, file=sys.stderr)
        bench.serve(until=lambda: interrupts.received)
    _print_truth(bench.simulator.truth())


def _print_truth(truth: dict[str, Any]) -> None:
    from missiontree.core.values import to_plain

    with contextlib.suppress(OSError):  # whoever read the paths may have closed the pipe
        print(json.dumps(to_plain(truth)), file=sys.stderr)
