"""The mission under a stress test: always simulated, whatever its robot file connects."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from missiontree.config.robot import ROBOTS, Robot, read_robot
from missiontree.core.errors import InputError, Place
from missiontree.core.files import Files
from missiontree.drivers.registry import SIMULATOR, simulated_connections
from missiontree.language.catalogue import Catalogue
from missiontree.language.library import MISSIONS
from missiontree.language.load import DEFAULT_ROBOT, Mission, Request, load_mission, load_robot
from missiontree.language.read import read_mission
from missiontree.runtime.origin import Origin
from missiontree.tools.stress.plan import Case


@dataclass(frozen=True)
class Subject:
    """It carries its files, so a worker needs none but the plugins'."""

    origin: Origin
    connect: tuple[str, ...]
    plugins: tuple[str, ...]
    time_limit: float  # s of mission time

    @classmethod
    def of(cls, mission: Mission, time_limit: float) -> Subject:
        """`mission` comes from `load_simulated`."""
        plugins = tuple(os.path.abspath(str(plugin)) for plugin in mission.request.plugins)
        return cls(Origin.of(mission), tuple(mission.request.connect), plugins, time_limit)

    def load(self, case: Case) -> Mission:
        request = self.origin.request_here()
        request = replace(request, params={**request.params, **case.params}, connect=self.connect)
        # Plugins are loaded anew for each run, as a run of its own would find them.
        catalogue = Catalogue(self.plugins) if self.plugins else _bundled()
        return load_mission(request, Files(self.origin.files), catalogue)


def load_simulated(request: Request) -> Mission:
    """The mission with every connection of its robot file overridden. Raises InputError."""
    catalogue = Catalogue(request.plugins)
    robot = _robot_of(request, catalogue)
    connect = _overrides(robot, catalogue)
    mission = load_mission(replace(request, connect=connect), catalogue=catalogue)
    for node in mission.tree.walk():
        if node.kind and node.kind.external:
            message = f"'{node.name}' talks to other programs, which a stress test must not; take it out"
            raise InputError.at(node.place, message)
    return mission


def _overrides(robot: Robot, catalogue: Catalogue) -> list[str]:
    """A plugin's simulation stays connected. The bundled simulator takes the place of all that is real."""
    kept = simulated_connections(robot, catalogue.drivers)
    real = robot.connections.keys() - {connection.device for connection in kept}
    for device in sorted(real - robot.devices):
        fix = "stress a robot file without that, or with a simulated driver for it"
        raise InputError.at(
            f"robot '{robot.name}'", f"its {device} is connected and cannot be simulated; {fix}"
        )
    served = {d for c in kept for d in (c.device, *catalogue.drivers[c.driver].brings(c.device, robot))}
    return [f"{device}={SIMULATOR}" for device in sorted(robot.devices - served | real)] if real else []


def _robot_of(request: Request, catalogue: Catalogue) -> Robot:
    files = Files()
    path = files.find(os.fspath(request.mission), "mission", MISSIONS, Path(), Place("missiontree"))
    named = read_mission(path, catalogue, files, []).robot
    if request.robot or named is None:
        return load_robot(request.robot or DEFAULT_ROBOT, catalogue=catalogue)
    found = files.find(named.name, "robot", ROBOTS, path.parent, named.place)
    return read_robot(found, files, [], catalogue.robot_model)


@lru_cache(maxsize=1)
def _bundled() -> Catalogue:
    return Catalogue()
