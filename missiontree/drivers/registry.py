"""From `DEVICE=DRIVER[:ADDRESS]` to drivers, none of them opened yet."""

from __future__ import annotations

import importlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from missiontree.config.robot import Robot
from missiontree.core.errors import InputError, suggest
from missiontree.drivers.interface import Connection, Driver, DriverSetup

SIMULATOR = "sim"
# Imported only when named, so that a missing optional dependency matters only to those who use it.
BUNDLED = {
    SIMULATOR: "missiontree.simulation.driver:SimDriver",
    "roarm": "missiontree.drivers.roarm.driver:RoarmDriver",
    "stm32": "missiontree.drivers.stm32.drivers:Stm32Driver",
    "wheeltec": "missiontree.drivers.stm32.drivers:WheeltecDriver",
    "rosmaster": "missiontree.drivers.stm32.drivers:RosmasterDriver",
    "vesc": "missiontree.drivers.can.drivers:VescDriver",
    "dji": "missiontree.drivers.can.drivers:DjiDriver",
    "ethercat": "missiontree.drivers.can.drivers:EthercatDriver",
    "rplidar": "missiontree.drivers.lidar.drivers:RplidarDriver",
    "ldrobot": "missiontree.drivers.lidar.drivers:LdrobotDriver",
    "ydlidar": "missiontree.drivers.lidar.drivers:YdlidarDriver",
    "leishen": "missiontree.drivers.lidar.drivers:LeishenDriver",
    "opencv": "missiontree.drivers.camera.driver:OpencvDriver",
    "ros": "missiontree.drivers.ros.driver:RosDriver",
}
Custom = Mapping[str, type[Driver]]


def parse_connection(text: str, devices: Collection[str] = Robot.kinds) -> Connection:
    device, _, target = text.partition("=")
    driver, _, address = target.partition(":")
    if not driver.strip():
        raise InputError.at(f"connection '{text}'", "write DEVICE=DRIVER[:ADDRESS]")
    if device.strip() not in devices:
        raise InputError.at(f"connection '{text}'", f"unknown device '{device}'; {suggest(device, devices)}")
    return Connection(device.strip(), driver.strip(), address.strip())


def connected_devices(requested: Iterable[str], robot: Robot, custom: Custom) -> frozenset[str]:
    """The devices that a run would have, found without making any driver."""
    groups = _by_driver(requested, robot)
    if not groups:
        return robot.devices
    served = (
        (c, _driver_class(named, custom, robot).brings(c.device, robot)) for named in groups for c in named
    )
    devices = frozenset(device for c, brought in served for device in (c.device, *brought))
    for device in sorted(devices - robot.kinds.keys()):
        message = f"a driver brings the unknown device '{device}'; declare a DeviceKind for it"
        raise InputError.at("connections", message)
    own = {name for name in devices - Robot.kinds.keys() if robot.kinds[name].settings}
    for device in sorted(name for name in devices & {"base", "arm", *own} if getattr(robot, name) is None):
        message = f"the {device} is connected but not described; add '{device}:' or choose another robot"
        raise InputError.at(f"robot '{robot.name}'", message)
    return devices


def make_drivers(requested: Iterable[str], setup: DriverSetup, custom: Custom | None = None) -> list[Driver]:
    """With no connection at all, everything is simulated; otherwise only what is connected exists."""
    simulated = [Connection(device, SIMULATOR) for device in sorted(setup.robot.devices)]
    groups = _by_driver(requested, setup.robot) or ([simulated] if simulated else [])
    setup = replace(setup, connections=tuple(c for named in groups for c in named))
    drivers = [
        driver
        for named in groups
        for driver in _driver_class(named, custom or {}, setup.robot).connect(named, setup)
    ]
    taken = {connection.device for named in groups for connection in named}
    for driver in drivers:
        driver.devices -= taken - {connection.device for connection in driver.connections}
        taken |= driver.devices
    return drivers


def simulated_connections(robot: Robot, custom: Custom) -> list[Connection]:
    """Those of the robot file's connections that lead to a plugin's simulation, and so to nothing real."""
    connections = chosen_connections((), robot).values()
    return [c for c in connections if c.driver in custom and custom[c.driver].simulated]


def chosen_connections(requested: Iterable[str], robot: Robot) -> dict[str, Connection]:
    """By device. `requested` overrides the robot file's connections device by device."""
    from_file = [
        parse_connection(f"{device}={target}", robot.kinds) for device, target in robot.connections.items()
    ]
    given: dict[str, Connection] = {}
    for connection in (parse_connection(text, robot.kinds) for text in requested):
        if given.setdefault(connection.device, connection) != connection:
            raise InputError.at(f"connection '{connection}'", f"{connection.device} is connected twice")
    return {connection.device: connection for connection in from_file} | given


def _by_driver(requested: Iterable[str], robot: Robot) -> list[list[Connection]]:
    connections = chosen_connections(requested, robot).values()
    return [
        [c for c in connections if c.driver == name] for name in dict.fromkeys(c.driver for c in connections)
    ]


def _driver_class(connections: list[Connection], custom: Custom, robot: Robot) -> type[Driver]:
    name = connections[0].driver
    if name in custom:
        kind = custom[name]
    elif name in BUNDLED:
        module, _, attribute = BUNDLED[name].partition(":")
        kind = getattr(importlib.import_module(module), attribute)
    else:
        hint = suggest(name, [*BUNDLED, *custom])
        raise InputError.at(f"connection '{connections[0]}'", f"unknown driver '{name}'; {hint}")
    for connection in connections:
        if not kind.can_serve(connection.device, robot):
            message = f"the {name} driver has no {connection.device}; it serves {', '.join(kind.serves)}"
            raise InputError.at(f"connection '{connection}'", message)
    return kind
