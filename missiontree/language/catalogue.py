"""The nodes, drivers, devices and further parts that a run can name: bundled ones, and plugins'."""

from __future__ import annotations

import hashlib
import importlib
import importlib.metadata
import importlib.util
import inspect
import os
import pkgutil
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import cache, cached_property, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from missiontree import simulation
from missiontree.behaviours.framework.foreign.classes import as_node
from missiontree.behaviours.framework.foreign.nodes import Foreign
from missiontree.behaviours.framework.node import Node, snake_case
from missiontree.behaviours.framework.ports import Choice
from missiontree.config.robot import Robot, robot_model, with_detectors, with_mechanisms
from missiontree.config.sections import WorldSection
from missiontree.config.world import Layout, World
from missiontree.core.devices import DeviceKind
from missiontree.core.errors import InputError, Place
from missiontree.core.observation import Observation
from missiontree.drivers import Driver, DriverSetup
from missiontree.drivers.stm32.drivers import Stm32Driver
from missiontree.drivers.stm32.mechanism import Mechanism
from missiontree.language.plain_nodes import is_plain_class, may_return_subtree, returns_subtree, stock_nodes
from missiontree.simulation.registry import check_simulator
from missiontree.skills.planning import Planner
from missiontree.skills.tracking import Controller
from missiontree.skills.vision import Detector

ENTRY_POINT_GROUP = "missiontree.plugins"
_NODE_PACKAGES = (
    "missiontree.behaviours.control",
    "missiontree.behaviours.general",
    "missiontree.behaviours.navigation",
    "missiontree.behaviours.manipulation",
)
_BUNDLED_PLUGINS = (
    "missiontree.skills.tracking.pid",
    "missiontree.skills.tracking.mpc",
    "missiontree.skills.tracking.fuzzy_pd",
    "missiontree.skills.planning.bundled",
    "missiontree.robocon.plugin",
)
# Bundled after 0.1.0, so a user's own node of such a name may mean something quite different.
LATER_NODES = (
    *("allow_arm_out", "ask", "charge", "confirm_pose", "dock", "enough_charge", "leave_zone", "look"),
    *("next_order", "plan_path", "take", "undock", "wait_until"),
)
# What a plugin may subclass besides nodes, and the ending that a class's name loses: LiftDriver is `lift`.
_BASES: dict[type, str] = {
    Driver: "_driver",
    Controller: "_controller",
    Planner: "_planner",
    Detector: "_detector",
    simulation.Part: "",
    simulation.Effect: "",
    WorldSection: "",
    Mechanism: "",
}
Plugin = str | os.PathLike[str] | ModuleType | type | DeviceKind | Callable[..., Any]
"""A Python file, a module, one class such as a behaviour or a driver, a `DeviceKind`, or a function that
returns a py_trees subtree."""
Part = TypeVar("Part")


def spelling_of(name: str) -> str:
    """What `follow_path`, `FollowPath` and `follow-path` have in common."""
    return re.sub(r"[_\- ]", "", name).casefold()


def is_later_node(name: str) -> bool:
    return spelling_of(name) in map(spelling_of, LATER_NODES)


class Catalogue:
    """A plugin's node replaces a bundled one of the same name, so new releases never break a plugin."""

    nodes: dict[str, type[Node]]
    devices: dict[str, DeviceKind]
    _classes: dict[type, dict[str, Any]]
    _by_spelling: dict[str, type[Node]]

    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        bundled = _bundled_only()
        self.nodes, self.devices = dict(bundled.nodes), dict(bundled.devices)
        self._classes = {base: dict(named) for base, named in bundled._classes.items()}
        self.drivers: dict[str, type[Driver]] = self._classes[Driver]
        self._by_spelling, self._bundled = dict(bundled._by_spelling), dict(bundled._by_spelling)
        # Plain py_trees code that a name finds only if nothing else has it.
        self._spare: dict[str, type[Node]] = {}
        for entry in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP):
            try:
                self.add(entry.load())
            except Exception as error:
                raise _load_error(f"plugin '{entry.name}' ({entry.value})", error) from error
        for plugin in plugins:
            self.add(plugin)
        self._fill_in_choices()
        self.sections = tuple({kind.key: kind for kind in self.subclasses(WorldSection).values()}.values())
        self.mechanisms = {kind.device: kind for kind in self.subclasses(Mechanism).values()}
        self.drivers.setdefault("stm32", Stm32Driver.serving(self.mechanisms))

    def find(self, name: str) -> type[Node] | None:
        spelling = spelling_of(name)
        found = self._by_spelling.get(spelling)
        if found and (found.tag == name or not issubclass(found, Foreign)):
            return found
        # py_trees has both a OneShot and a oneshot, so here the exact name comes first.
        alike = [
            node
            for node in (found, *self._spare.values(), *stock_nodes(name))
            if node and spelling_of(node.tag) == spelling
        ]
        return next((node for node in alike if name in (node.tag, node.__name__)), next(iter(alike), None))

    def bundled(self, name: str) -> type[Node] | None:
        """Also where a plugin has replaced it."""
        return self._bundled.get(spelling_of(name))

    def subclasses(self, base: Callable[..., Part]) -> dict[str, type[Part]]:
        """The plugins' subclasses of one of `_BASES`, by name."""
        assert isinstance(base, type)
        return self._classes[base]

    @cached_property
    def robot_model(self) -> type[Robot]:
        """What robot files are read as, with a section for each device that has settings."""
        simulated = {part.device for part in self.subclasses(simulation.Part).values()}
        layouts = tuple((device, kind.layout) for device, kind in self.mechanisms.items())
        model = with_mechanisms(robot_model(self.devices, simulated), layouts)
        return with_detectors(model, self.subclasses(Detector))

    def driver_setup(
        self, robot: Robot, world: World, seed: int = 0, faults: Iterable[str] = (), sim: str = "kinematic"
    ) -> DriverSetup:
        """With the plugins' simulated parts and faults."""
        added = (*self.subclasses(simulation.Part).values(), *self.subclasses(simulation.Effect).values())
        check_simulator(sim)
        return DriverSetup(robot, world, seed, tuple(faults), plugins=added, sim=sim)

    def add(self, plugin: Plugin) -> None:
        if isinstance(plugin, DeviceKind):
            self._add_device(plugin)
        elif isinstance(plugin, type):
            if not self._add_class(plugin):
                raise InputError.at(f"plugin {plugin.__name__}", "not a complete behaviour or driver class")
            for kind in _kinds_used_by(plugin):
                if kind.name not in self.devices:
                    self._add_device(kind)
        elif isinstance(plugin, ModuleType):
            self._add_module(plugin)
        elif callable(plugin):
            self._add_plain(plugin)
        elif not self._add_module(_import_file(Path(plugin))):
            message = "defines no behaviour, driver, controller, planner or device; is a method missing or misspelt?"
            raise InputError.at(str(plugin), message)

    def _fill_in_choices(self) -> None:
        """Such a node gets a subclass for these choices, so that one run's plugins never reach another's."""
        for table in (self.nodes, self._by_spelling, self._bundled):
            for name, node in table.items():
                choices = tuple(
                    (port_name, port, tuple(self._classes[port.family].items()))
                    for port_name, port in node.inputs.items()
                    if isinstance(port, Choice)
                )
                table[name] = _choosing(node, choices) if choices else node

    def _add_module(self, module: ModuleType) -> bool:
        """Its own public classes, its `DeviceKind`s, and what is in its `__all__`.

        Plain py_trees classes that it only imports, and its functions, never replace another node.
        """
        exported, added = getattr(module, "__all__", ()), False
        for name, member in list(vars(module).items()):
            if isinstance(member, DeviceKind):
                self._add_device(member, getattr(module, "__file__", None))
                added = True
            elif inspect.isclass(member):
                if name in exported or (member.__module__ == module.__name__ and not name.startswith("_")):
                    added |= self._add_class(member)
            elif isinstance(member, ModuleType) and name in exported:
                added |= self._add_module(member)
            if not name.startswith("_") and not module.__name__.startswith("missiontree."):
                added |= self._add_spare(name, member, module)
        return added

    def _add_spare(self, name: str, member: Any, module: ModuleType) -> bool:
        is_sure = is_plain_class(member) or returns_subtree(member)
        if not (is_sure or may_return_subtree(member, module)):
            return False
        node = self._spare[name] = as_node(member, snake_case(name))
        if inspect.isfunction(member) and name in getattr(module, "__all__", ()):
            self._add_plain(member)
        elif is_sure and not node.refusal and spelling_of(name) not in self._by_spelling:
            self.nodes[node.tag] = node
        return not inspect.isabstract(member)

    def _add_device(self, kind: DeviceKind, source: str | None = None) -> None:
        name, known = kind.name, self.devices.get(kind.name)
        if known is kind:
            return
        if name in Robot.kinds or name in Observation.__dataclass_fields__ or _is_robots_word(kind):
            problem = "missiontree uses that name already"
        elif known and _outline(known) != _outline(kind):
            problem = "another plugin declares a different device of that name"
        else:
            self.devices[name] = kind
            vars(self).pop("robot_model", None)
            return
        raise InputError.at(source or "plugin", f"DeviceKind '{name}': {problem}; choose another name")

    def _add_plain(self, source: Callable[..., Any]) -> None:
        node = as_node(source)
        if node.refusal:
            raise InputError.at(f"plugin {source.__name__}", f"it {node.refusal}")
        self._add_node(node)

    def _add_node(self, node: type[Node]) -> None:
        if not node.tag.startswith("_"):
            self.nodes[node.tag] = node
            self._by_spelling |= {spelling_of(name): node for name in (node.tag, *node.aliases)}

    def _add_class(self, member: Any) -> bool:
        if inspect.isabstract(member):
            return False
        if defect := _defect_of(member):
            raise InputError.at(f"plugin {member.__name__}", defect)
        for base, ending in _BASES.items():
            if issubclass(member, base):
                self._classes[base][snake_case(member.__name__).removesuffix(ending)] = member
                return True
        if issubclass(member, Node):
            self._add_node(member)
        elif is_plain_class(member):
            # One that a mission may never use must not keep the rest of its plugin from loading.
            self._add_node(as_node(member))
        return issubclass(member, Node) or is_plain_class(member)


@cache
def _bundled_only() -> Catalogue:
    """The tables that every catalogue starts from."""
    found = object.__new__(Catalogue)
    found.nodes, found.devices, found._by_spelling = {}, dict(Robot.kinds), {}
    found._classes = {base: {} for base in _BASES}
    for package in _NODE_PACKAGES:
        for module in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
            found.add(importlib.import_module(module.name))
    for name in _BUNDLED_PLUGINS:
        found.add(importlib.import_module(name))
    return found


@lru_cache(maxsize=64)
def _choosing(
    node: type[Node], choices: tuple[tuple[str, Choice, tuple[tuple[str, type], ...]], ...]
) -> type[Node]:
    own = {name: getattr(node, name) for name in ("tag", "aliases", "__doc__", "__module__")}
    return type(
        node.__name__, (node,), own | {name: port.among(dict(among)) for name, port, among in choices}
    )


def _defect_of(member: type) -> str:
    if issubclass(member, WorldSection):
        if not isinstance(getattr(member, "key", None), str):
            return "say under which key of a world file it goes, as in key = 'shelves'"
        if member.key in Layout.model_fields or hasattr(Layout, member.key):
            return f"world files use the key '{member.key}' already; choose another"
    if issubclass(member, Mechanism) and not (hasattr(member, "device") and hasattr(member, "layout")):
        return "a mechanism needs a 'device' and a 'layout'"
    return ""


def _is_robots_word(kind: DeviceKind) -> bool:
    return kind.settings is not None and (kind.name in Robot.model_fields or hasattr(Robot, kind.name))


def _outline(kind: DeviceKind) -> list[str]:
    """The same for both copies of a plugin's file that another plugin imports too."""
    parts = (kind.reading, kind.command, kind.idle, kind.limit, kind.settings, kind.lasting)
    return [getattr(part, "__qualname__", None) or repr(part) for part in parts]


def _kinds_used_by(member: type) -> list[DeviceKind]:
    """A class that is given alone brings those devices of its module that it names."""
    named = (entry for role in ("needs", "commands", "serves") for entry in getattr(member, role, ()))
    used = {device for entry in named for device in entry.split("|")}
    beside = getattr(sys.modules.get(member.__module__), "__dict__", {}).values()
    return [kind for kind in beside if isinstance(kind, DeviceKind) and kind.name in used]


def _import_file(path: Path) -> ModuleType:
    if not path.is_file() or path.suffix != ".py":
        raise InputError.at(str(path), "there is no such Python file to load as a plugin")
    name = f"missiontree_plugin_{hashlib.sha1(bytes(path.resolve())).hexdigest()[:12]}"
    specification = importlib.util.spec_from_file_location(name, path.resolve())
    assert specification is not None
    assert specification.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)  # so that a plugin can import the files beside it
    try:
        specification.loader.exec_module(module)
    except (Exception, SystemExit) as error:  # a script's sys.exit(0) must not pass for a clean check
        raise _load_error(str(path), error) from error
    return module


def _load_error(source: str, error: BaseException) -> InputError:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == os.path.realpath(source)]
    line = error.lineno if isinstance(error, SyntaxError) else frames[-1].lineno if frames else 0
    return InputError.at(
        Place(source, line or 0, 1), f"the plugin failed to load: {type(error).__name__}: {error}"
    )
