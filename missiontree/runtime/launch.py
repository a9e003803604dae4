"""From a request to a session that is ready to run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import InputError
from missiontree.core.files import Files, check_writable
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.language.catalogue import Plugin
from missiontree.language.load import Mission, Name, Request, load_mission
from missiontree.runtime.observer import Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.runtime.trace import Trace


@dataclass(frozen=True)
class RunOptions:
    seed: int = 0
    speed: float | None = None
    trace: Name | None = None


def run(
    mission: Name,
    robot: Name | Robot | None = None,
    world: Name | World | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    trace: Name | None = None,
    *,
    map: Name | None = None,
    start: Any = None,
    connect: Sequence[str] = (),
    plugins: Sequence[Plugin] = (),
    speed: float | None = None,
) -> Result:
    """Run a mission as `missiontree run` does, silently. Bad input raises InputError before anything moves."""
    request = Request(mission, robot, world, map, start, params or {}, connect, plugins)
    return prepare(load_mission(request), RunOptions(seed, speed, trace)).run()


def prepare(mission: Mission, options: RunOptions, observers: Iterable[Observer] = ()) -> Session:
    """No device is opened and no file is written until the session runs."""
    if options.seed < 0:
        raise InputError.at("--seed", "must be 0 or more")
    if options.speed is not None and not 0 < options.speed < math.inf:
        raise InputError.at("--speed", "must be above 0; 1 is real time")
    watching = list(observers)
    if options.trace is not None:
        watching.append(Trace(output_path(options.trace, "--trace", mission)))
    setup = DriverSetup(mission.robot, mission.world, options.seed)
    drivers = make_drivers(mission.request.connect, setup, mission.catalogue.drivers)
    if options.speed not in (None, 1) and (mission.request.connect or mission.robot.connections):
        raise InputError.at("--speed", "connected devices run in real time; drop it")
    return Session(mission, drivers, seed=options.seed, speed=options.speed, observers=watching)


def output_path(name: Name, option: str, mission: Mission) -> Path:
    """`name`, once it is known to be writable and not one of the run's own inputs."""
    path = Path(name)
    check_writable(path, option)
    if {Files.key(path), Files.key(path.resolve())} & mission.files.seen.keys():
        raise InputError.at(option, f"{path} is an input of this run; choose another name")
    return path
