"""`missiontree calibrate`: a group, with a command for each thing to measure."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from missiontree.cli import _options as shared
from missiontree.cli._calibrate_camera import camera
from missiontree.cli._calibrate_colours import colours
from missiontree.cli._output import INTERRUPTED, confirmed, say
from missiontree.cli._robot_file import WriteOption, own_file
from missiontree.core.errors import InputError

command = typer.Typer(help="Measure the robot, and print or write its file's lines.", no_args_is_help=True)
command.command()(camera)
command.command()(colours)


@command.command()
def base(
    robot: shared.RobotOption = None,
    connect: shared.ConnectOption = None,
    write: WriteOption = False,
    yes: Annotated[bool, typer.Option("--yes", help="Drive without asking first.")] = False,
    world: shared.WorldOption = None,
    start: shared.StartOption = None,
    seed: shared.SeedOption = 0,
    sim: shared.SimOption = "kinematic",
    plugins: shared.PluginOption = None,
) -> None:
    """Drive a short course, and measure the base's response, its odometry, its gyro and its lidar's mount."""
    from missiontree.core.files import Files
    from missiontree.drivers.registry import make_drivers
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.load import DEFAULT_ROBOT, load_robot, load_world
    from missiontree.tools.calibration.base_course import LEASH, room_needed
    from missiontree.tools.calibration.base_run import BaseCalibration, remarks

    if seed < 0:
        raise InputError.at("--seed", "must be 0 or more")
    catalogue, name = Catalogue(plugins or ()), robot or DEFAULT_ROBOT
    machine, file = load_robot(name, catalogue=catalogue), own_file(robot) if write else None
    request = shared.request_from("", world=world or "depot", start=start)
    place = load_world(request, Files(), [], catalogue=catalogue)
    if place.site.zones:
        say("warning: calibrate does not localise, so it cannot keep to the world's zones")
    setup = catalogue.driver_setup(machine, place, seed, sim=sim)
    calibration = BaseCalibration(machine, make_drivers(connect or (), setup, catalogue.drivers), say)
    if calibration.rig.simulated:
        say("Nothing is connected, so this is a rehearsal that measures the simulated robot.")
    elif not yes and not confirmed(
        f"The robot will drive forwards, then back and forth, and turn round, all within {LEASH:g} m.\n"
        f"It needs {room_needed(machine):.2f} m of free floor on every side, a metre ahead and behind,\n"
        "and walls or furniture in view.\n"
        "Press Ctrl-C if its first move is not forwards. Start?"
    ):
        say("Nothing was moved. To drive without being asked, add --yes.")
        raise typer.Exit(1)
    try:
        measured = calibration.run()
    except KeyboardInterrupt:
        say("Interrupted. The base was stopped, and nothing was written.")
        raise typer.Exit(INTERRUPTED) from None
    _report(calibration.changes(measured), remarks(measured), file)


@command.command("hand-eye")
def hand_eye(
    robot: shared.RobotOption = None,
    connect: shared.ConnectOption = None,
    write: WriteOption = False,
    yes: Annotated[bool, typer.Option("--yes", help="Move the arm without asking first.")] = False,
    world: shared.WorldOption = None,
    start: shared.StartOption = None,
    seed: shared.SeedOption = 0,
    sim: Annotated[str | None, typer.Option(help="The simulator; by default physics, which renders.")] = None,
    plugins: shared.PluginOption = None,
) -> None:
    """Move the arm while the camera watches a tag, and measure where the camera sits."""
    from missiontree.tools.calibration.hand_eye_course import HEADROOM
    from missiontree.tools.calibration.hand_eye_run import HandEyeCalibration

    file = own_file(robot) if write else None
    request = shared.request_from("", robot or "roarm_camera", world, None, start, None, connect, plugins)
    calibration = HandEyeCalibration(request, seed, sim, say)
    on_wrist = calibration.camera.attached_to == "wrist"
    if calibration.session.rig.simulated:
        say("Nothing is connected, so this is a rehearsal that measures the simulated robot.")
    elif not yes and not confirmed(
        f"{'Lay a tag flat in front of the arm' if on_wrist else 'Fix a tag to the gripper, facing the camera'}.\n"
        "The arm will swing through its reach for a minute or two, and roll its gripper over.\n"
        f"Clear away all that is higher than {HEADROOM * 100:g} cm, and give the cables slack. Start?"
    ):
        say("Nothing was moved. To move without being asked, add --yes.")
        raise typer.Exit(1)
    try:
        measured = calibration.run()
    except KeyboardInterrupt:
        say("Interrupted. The arm was stopped, and nothing was written.")
        raise typer.Exit(INTERRUPTED) from None
    _report(calibration.changes(measured), calibration.remarks(measured), file)


def _report(changes: Mapping[str, Any], remarks: Iterable[str], file: Path | None) -> None:
    """Print the robot file's lines, and put them into `file` if there is one."""
    from missiontree.core.yaml_editor import as_lines, update_yaml_file

    print(*(f"# {remark}" for remark in remarks), as_lines(changes), sep="\n", flush=True)
    if file:
        update_yaml_file(file, changes)
    say(f"Written to {file}." if file else "Merge these lines into the robot file, or add --write.")
