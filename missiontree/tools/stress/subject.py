"""The mission under a stress test: always simulated, whatever its robot file connects."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from missiontree.behaviours.general.work import Ask, NextOrder
from missiontree.config.robot import ROBOTS, Robot, read_robot
from missiontree.config.script import RandomScript, Script
from missiontree.core.errors import InputError, Place
from missiontree.core.files import Files
from missiontree.drivers.registry import SIMULATOR, chosen_connections, parse_connection
from missiontree.language.catalogue import Catalogue
from missiontree.language.library import MISSIONS
from missiontree.language.load import DEFAULT_ROBOT, Mission, Request, load_mission, load_robot
from missiontree.language.read import read_mission
from missiontree.runtime.orders.desk import Desk
from missiontree.runtime.orders.script import read_script
from missiontree.runtime.origin import Origin
from missiontree.simulation.faults.kinds import FaultKinds
from missiontree.tools.stress.plan import Case

_ORDERS = 4  # that a run gets unless a script says otherwise
_CANCELLED = 0.15  # share of them


@dataclass(frozen=True)
class Subject:
    """It carries its files, so a worker needs none but the plugins'."""

    origin: Origin
    connect: tuple[str, ...]
    plugins: tuple[str, ...]
    time_limit: float  # s of mission time
    sim: str = "kinematic"
    script: str | None = None  # as --script takes it, and never a file

    @classmethod
    def of(
        cls, mission: Mission, time_limit: float, sim: str = "kinematic", script: str | None = None
    ) -> Subject:
        """`mission` comes from `load_simulated`."""
        plugins = tuple(os.path.abspath(str(plugin)) for plugin in mission.request.plugins)
        return cls(Origin.of(mission), tuple(mission.request.connect), plugins, time_limit, sim, script)

    def load(self, case: Case) -> Mission:
        request = self.origin.request_here()
        request = replace(request, params={**request.params, **case.params}, connect=self.connect)
        # Plugins are loaded anew for each run, as a run of its own would find them.
        catalogue = Catalogue(self.plugins) if self.plugins else _bundled()
        return load_mission(request, Files(self.origin.files), catalogue)


def load_simulated(request: Request) -> Mission:
    """The mission with every real connection of its robot file overridden. Raises InputError."""
    catalogue = Catalogue(request.plugins)
    connect = _simulated_connections(request.connect, _robot_of(request, catalogue), catalogue)
    return load_mission(replace(request, connect=connect), catalogue=catalogue)


def script_for(mission: Mission, given: str | None) -> str | None:
    """The one given, or else random orders and answers where the mission takes any. Raises InputError."""
    kinds = [node.kind for node in mission.tree.walk() if node.kind]
    script = of_world = mission.world.layout.script or Script()
    if given is not None:
        script = read_script(given)
    elif any(issubclass(kind, Ask | NextOrder) for kind in kinds):
        script = Script(
            random=RandomScript(orders=_ORDERS if mission.file.orders else 0, cancelled=_CANCELLED)
        )
        names = {name for node in mission.tree.walk() for name in (node.name, node.tag)}
        script = script.model_copy(
            update={"leaves": {n: of_world.leaves[n] for n in names & of_world.leaves.keys()}}
        )
    for node in mission.tree.walk():
        if node.kind and node.kind.external and not {node.name, node.tag} & script.leaves.keys():
            message = f"'{node.name}' talks to other programs, which a stress test must not"
            raise InputError.at(node.place, f"{message}; add --script '{{leaves: {{{node.name}: success}}}}'")
    if script is of_world:
        return None
    Desk(load_mission(mission.request, catalogue=mission.catalogue), script)  # refuses one that does not suit
    return script.model_dump_json(exclude_defaults=True)


def fault_kinds(mission: Mission, sim: str = "kinematic") -> FaultKinds:
    """`mission` comes from `load_simulated`."""
    connections = chosen_connections(mission.request.connect, mission.robot).values()
    setup = mission.catalogue.driver_setup(mission.robot, mission.world, sim=sim)
    return FaultKinds(replace(setup, connections=tuple(connections)))


def _simulated_connections(asked: Sequence[str], robot: Robot, catalogue: Catalogue) -> list[str]:
    simulators = {name for name, kind in catalogue.drivers.items() if kind.simulated}
    simulators |= {SIMULATOR} - catalogue.drivers.keys()
    for connection in (parse_connection(text, robot.kinds) for text in asked):
        if connection.driver not in simulators:
            message = f"a stress test takes only simulated drivers: {', '.join(sorted(simulators))}"
            raise InputError.at(f"connection '{connection}'", message)
    connections = chosen_connections(asked, robot)
    kept = [connection for connection in connections.values() if connection.driver in simulators]
    if len(kept) == len(connections):
        return [*asked]
    kept = [connection for connection in kept if connection.driver != SIMULATOR]
    served = {c.device for c in kept} | {
        device for c in kept for device in catalogue.drivers[c.driver].brings(c.device, robot)
    }
    served -= {device for device, connection in connections.items() if connection not in kept}
    for device in sorted(connections.keys() - served - robot.devices):
        fix = "stress a robot file without that, or with a simulated driver for it"
        message = f"its {device} is connected and cannot be simulated; {fix}"
        raise InputError.at(f"robot '{robot.name}'", message)
    return [*map(str, kept), *(f"{device}={SIMULATOR}" for device in sorted(robot.devices - served))]


def _robot_of(request: Request, catalogue: Catalogue) -> Robot:
    files = Files()
    path = files.find(os.fspath(request.mission), "mission", MISSIONS, Path(), Place("missiontree"))
    named = read_mission(path, catalogue, files, []).robot
    if request.robot or named is None:
        return load_robot(request.robot or DEFAULT_ROBOT, catalogue=catalogue)
    return read_robot(
        files.find(named.name, "robot", ROBOTS, path.parent, named.place), files, [], catalogue.robot_model
    )


@lru_cache(maxsize=1)
def _bundled() -> Catalogue:
    return Catalogue()
