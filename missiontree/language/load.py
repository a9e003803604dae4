"""Reads and checks a mission with its robot and world. Whatever comes out of here is fit to run."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from missiontree.config.robot import ROBOTS, Robot, as_model, read_robot
from missiontree.config.world import WORLDS, World, empty_world, read_map_as_world, read_world
from missiontree.config.written import ROBOT_SETTING, with_settings
from missiontree.core.errors import InputError, Place, Problem, suggest
from missiontree.core.files import Files
from missiontree.core.settings import locate, read_document
from missiontree.core.units import yaw_warning
from missiontree.core.values import to_pose, to_text
from missiontree.core.yaml_reader import Scalar, plain, read_yaml
from missiontree.drivers.registry import connected_devices
from missiontree.language.catalogue import Catalogue, Plugin
from missiontree.language.check import Setting, check_mission
from missiontree.language.library import LIBRARY, MISSIONS, folder_with
from missiontree.language.model import MissionFile, Named, NodeSpec, Param
from missiontree.language.read import read_mission
from missiontree.language.read_nodes import collecting
from missiontree.simulation.interface import Part
from missiontree.simulation.truth import keys_are_known

DEFAULT_ROBOT = "rover"
Name = str | os.PathLike[str]
Loaded = TypeVar("Loaded")


@dataclass(frozen=True)
class Request:
    """Which mission, and what overrides its file. Names are bundled ones, or paths from the current folder."""

    mission: Name
    robot: Name | Robot | None = None
    world: Name | World | None = None
    map: Name | None = None
    start: Any = None
    params: Mapping[str, Any] = field(default_factory=dict)
    connect: Sequence[str] = ()
    plugins: Sequence[Plugin] = ()
    scripted: bool = False  # in a test, where the plugins' devices are there without a connection


@dataclass(frozen=True)
class Mission:
    """A mission that has passed the check. `tree` has its subtrees expanded."""

    request: Request
    file: MissionFile
    tree: NodeSpec
    robot: Robot
    world: World
    catalogue: Catalogue
    files: Files  # everything that was read
    warnings: tuple[Problem, ...]

    @property
    def name(self) -> str:
        return self.file.name


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """Loading keeps nearly all that it makes, and each collection would walk through all of it again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collecting_garbage()
def load_mission(request: Request, files: Files | None = None, catalogue: Catalogue | None = None) -> Mission:
    """Raises InputError with every problem if any is more than a warning."""
    files, catalogue = files or Files(), catalogue or Catalogue(request.plugins)
    problems: list[Problem] = []
    file, setting, tree = _examine(request, files, catalogue, problems)
    if file is not None:
        if file.tree is None:
            problems.append(Problem(Place(str(file.path), 1, 1), "there is nothing to run; add 'tree:'"))
        unset = ((name, param) for name, param in file.params.items() if param.value is None)
        problems += [
            Problem(p.place, f"the param '{name}' has no default; add --set {name}=...") for name, p in unset
        ]
    problems = in_order(problems)
    if not (file and tree and setting.robot and setting.world) or not all(p.warning for p in problems):
        raise InputError(problems)
    return Mission(request, file, tree, setting.robot, setting.world, catalogue, files, tuple(problems))


@_without_collecting_garbage()
def mission_problems(
    request: Request, files: Files | None = None, catalogue: Catalogue | None = None
) -> list[Problem]:
    """Every error and warning of a mission or a library, without insisting that it can run as it is."""
    problems: list[Problem] = []
    file, _, _ = _examine(request, files or Files(), catalogue or Catalogue(request.plugins), problems)
    return in_order([*problems, *(_emptiness(file) if file else ())])


def read_sound_mission(name: str, catalogue: Catalogue) -> MissionFile:
    """A mission or a library that passes those checks which need no robot and no world."""
    files = Files()
    path = files.find(name, "mission", folder_with(name, MISSIONS, LIBRARY), Path(), Place("missiontree"))
    problems: list[Problem] = []
    mission = read_mission(path, catalogue, files, problems)
    check_mission(mission, Setting(), problems)
    if errors := [problem for problem in in_order([*problems, *_emptiness(mission)]) if not problem.warning]:
        raise InputError(errors)
    return mission


def load_robot(
    name: Name | Robot,
    files: Files | None = None,
    notes: list[Problem] | None = None,
    catalogue: Catalogue | None = None,
) -> Robot:
    """A bundled robot, or one from a path. With a `catalogue` it knows the devices of its plugins."""
    if isinstance(name, Robot):
        return as_model(name, catalogue.robot_model) if catalogue else name
    files = files or Files()
    path = files.find(os.fspath(name), "robot", ROBOTS, Path(), Place("--robot"))
    return read_robot(
        path, files, [] if notes is None else notes, catalogue.robot_model if catalogue else Robot
    )


def _has_zones(world: Named, beside: Path) -> bool:
    """The world is not the run's, so it need not be sound, and is not remembered among the run's files."""
    files = Files()
    try:
        path = files.find(world.name, "world", WORLDS, beside, world.place)
        written = plain(read_document(files.read_text(path), str(path), "world", []), infer=False)
    except InputError:
        return False
    return bool(written.get("zones") or written.get("keep_out_mask"))


def load_world(
    request: Request,
    files: Files,
    notes: list[Problem],
    file: MissionFile | None = None,
    catalogue: Catalogue | None = None,
) -> World:
    """The world that a request asks for, or else the one that the mission's `file` names, or an empty one."""
    given = file.params.items() if file else ()
    params = {
        name: Scalar(param.place, to_text(param.value)) for name, param in given if param.value is not None
    }
    sections = (catalogue or Catalogue(request.plugins)).sections

    def read(named: Named, beside: Path) -> World:
        return read_world(
            files.find(named.name, "world", WORLDS, beside, named.place), files, notes, params, sections
        )

    if request.map is not None:
        if request.world is not None:
            raise InputError.at("--map", "it replaces the world, so give either --map or --world")
        world = read_map_as_world(Path(request.map), files, notes)
        if file and file.world and _has_zones(file.world, file.path.parent):
            message = (
                "--map replaces this world, so its zones are not kept to; name the map in the world's file"
            )
            notes.append(Problem(file.world.place, message, warning=True))
    elif isinstance(request.world, World):
        world = request.world.checked_for(sections)
    elif request.world is not None:
        world = read(Named(os.fspath(request.world), Place("--world")), Path())
    elif file and file.world:
        world = read(file.world, file.path.parent)
    else:
        world = empty_world()
    if request.start is None:
        return world
    try:
        start = to_pose(_plain(request.start))
    except ValueError as error:
        raise InputError.at("--start", str(error)) from None
    if warning := yaw_warning(start.yaw):
        notes.append(Problem(Place("--start"), warning, warning=True))
    return world.starting_at(start)


def devices_of(
    robot: Robot, path: Path | None, connect: Sequence[str], files: Files, catalogue: Catalogue
) -> frozenset[str]:
    """The devices that a run would have. A fault among the connections of the file `path` gets its line."""
    overridden = {connection.partition("=")[0].strip() for connection in connect}
    for device in sorted(robot.connections.keys() - overridden) if path else ():
        alone = robot.model_copy(update={"connections": {device: robot.connections[device]}})
        try:
            connected_devices((), alone, catalogue.drivers)
        except InputError as error:
            assert path is not None
            place = locate(read_yaml(files.read_text(path), str(path), []), ("connections", device))
            raise InputError.at(place, error.problems[0].message) from None
    return connected_devices(connect, robot, catalogue.drivers)


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: problem.place)


def _emptiness(file: MissionFile) -> Iterator[Problem]:
    if file.tree is None and not file.subtrees:
        yield Problem(Place(str(file.path), 1, 1), "a mission needs 'tree:', a library 'subtrees:'")


def _examine(
    request: Request, files: Files, catalogue: Catalogue, problems: list[Problem]
) -> tuple[MissionFile | None, Setting, NodeSpec | None]:
    def attempt(step: Callable[[], Loaded]) -> Loaded | None:
        with collecting(problems):
            return step()
        return None

    asked = os.fspath(request.mission)
    path = attempt(lambda: files.find(asked, "mission", MISSIONS, Path(), Place("missiontree")))
    file = attempt(lambda: read_mission(path, catalogue, files, problems)) if path else None
    if file is None:
        return None, Setting(), None
    changed = {key: _plain(value) for key, value in request.params.items() if key.startswith(ROBOT_SETTING)}
    _override_params(file, {k: v for k, v in request.params.items() if k not in changed}, problems)
    robot_path = (
        None if isinstance(request.robot, Robot) else attempt(lambda: _robot_path(request, file, files))
    )
    robot = as_model(request.robot, catalogue.robot_model) if isinstance(request.robot, Robot) else None
    if robot_path:
        robot = attempt(lambda: read_robot(robot_path, files, problems, catalogue.robot_model))
    if robot is not None:
        robot = attempt(partial(with_settings, robot, changed))
    setting = Setting(world=attempt(lambda: load_world(request, files, problems, file, catalogue)))
    if isinstance(robot, Robot):
        devices = attempt(lambda: devices_of(robot, robot_path, request.connect, files, catalogue))
        if request.scripted and devices is not None:
            devices |= robot.kinds.keys() - Robot.kinds.keys()
        setting = Setting(robot, setting.world, devices, connected=bool(request.connect or robot.connections))
    problems += files.warnings
    known = keys_are_known(catalogue.drivers.values(), catalogue.subclasses(Part).values())
    setting = replace(setting, truth_is_known=known)
    return file, setting, check_mission(file, setting, problems)


def robot_path_of(mission: Mission) -> Path | None:
    """The robot's file, unless the robot was given as an object."""
    request = mission.request
    return None if isinstance(request.robot, Robot) else _robot_path(request, mission.file, mission.files)


def _robot_path(request: Request, file: MissionFile, files: Files) -> Path:
    if request.robot is None and file.robot is not None:
        return files.find(file.robot.name, "robot", ROBOTS, file.path.parent, file.robot.place)
    assert not isinstance(request.robot, Robot)
    return files.find(os.fspath(request.robot or DEFAULT_ROBOT), "robot", ROBOTS, Path(), Place("--robot"))


def _override_params(file: MissionFile, overrides: Mapping[str, Any], problems: list[Problem]) -> None:
    for name, value in overrides.items():
        place = Place(f"--set {name}")
        if name in file.params:
            file.params[name] = Param(_plain(value), place)
        else:
            problems.append(
                Problem(place, f"the mission has no param '{name}'; {suggest(name, file.params)}")
            )


def _plain(value: Any) -> Any:
    """Python callers may pass tuples and arrays where a file has lists."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
