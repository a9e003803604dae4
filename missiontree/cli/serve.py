"""`missiontree serve`."""

import sys

from missiontree.cli import _options as shared

_DEFAULT_WORLD = "depot"  # as in the bundled driving missions


def command(
    robot: shared.RobotOption = None,
    world: shared.WorldOption = None,
    map_file: shared.MapOption = None,
    start: shared.StartOption = None,
    seed: shared.SeedOption = 0,
    sim: shared.SimOption = "kinematic",
    connect: shared.ConnectOption = None,
    plugins: shared.PluginOption = None,
) -> None:
    """Offer a robot's devices as a ROS 2 node: simulated in the depot, unless devices are connected."""
    from missiontree.core.errors import InputError, Problem, printable
    from missiontree.core.files import Files
    from missiontree.drivers.messaging import require_ros
    from missiontree.drivers.registry import connected_devices, make_drivers
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.load import DEFAULT_ROBOT, load_robot, load_world

    require_ros("serve")
    from missiontree.runtime.ros.server import Server

    if seed < 0:
        raise InputError.at("--seed", "must be 0 or more")
    request = shared.request_from("", robot, world or (None if map_file else _DEFAULT_WORLD), map_file, start)
    files, catalogue = Files(), Catalogue(plugins or ())
    custom = catalogue.drivers
    warnings: list[Problem] = []
    machine = load_robot(robot or DEFAULT_ROBOT, files, catalogue=catalogue)
    place = load_world(request, files, warnings, catalogue=catalogue)
    for warning in warnings:
        print(warning, file=sys.stderr)
    connected_devices(connect or (), machine, custom)  # refuses a base or an arm that the robot lacks
    drivers = make_drivers(connect or (), catalogue.driver_setup(machine, place, seed, sim=sim), custom)
    server = Server(machine, drivers, world=place)
    if server.zones and not server.rig.simulated:
        at = place.layout.start
        note = (
            f"to keep to the zones, the robot must now stand near {at.x:g},{at.y:g},{at.yaw:.2f}; see --start"
        )
        print(note, file=sys.stderr)
    how = f"simulated in {place.layout.name}" if server.rig.simulated else "connected"
    greeting = printable(f"serving {machine.name}, {how}: {', '.join(server.served)}; Ctrl-C stops")
    server.run(lambda: print(greeting, flush=True))
    if server.rig.simulated and (simulator := server.rig.simulation.world):
        pose = simulator.pose
        where = f"x {pose.x:.2f}, y {pose.y:.2f}, yaw {pose.yaw:.2f}"
        print(f"stopped at {where} after {simulator.distance:.1f} m and {simulator.collisions} collisions")
