"""The nodes and drivers that a mission can name: the bundled ones, and those from plugins."""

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
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import py_trees
from py_trees.behaviour import Behaviour

from missiontree.behaviours.framework.foreign import as_leaf
from missiontree.behaviours.framework.node import Node, snake_case
from missiontree.core.errors import InputError, Place
from missiontree.drivers import Driver

ENTRY_POINT_GROUP = "missiontree.plugins"
_BUNDLED = (
    "missiontree.behaviours.control",
    "missiontree.behaviours.general",
    "missiontree.behaviours.navigation",
    "missiontree.behaviours.manipulation",
    "missiontree.robocon.behaviours",
)
Plugin = str | os.PathLike[str] | ModuleType | type
"""A Python file, a module, or one behaviour or driver class."""


def spelling_of(name: str) -> str:
    """What `follow_path`, `FollowPath` and `follow-path` have in common."""
    return re.sub(r"[_\- ]", "", name).casefold()


class Catalogue:
    """A plugin's node replaces a bundled one of the same name, so new releases never break a plugin."""

    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        self.nodes: dict[str, type[Node]] = {}
        self.drivers: dict[str, type[Driver]] = {}
        self._by_spelling: dict[str, type[Node]] = {}
        for package in _BUNDLED:
            for module in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
                self.add(importlib.import_module(module.name))
        for entry in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP):
            try:
                self.add(entry.load())
            except Exception as error:
                raise _load_error(f"plugin '{entry.name}' ({entry.value})", error) from error
        for plugin in plugins:
            self.add(plugin)

    def find(self, name: str) -> type[Node] | None:
        return self._by_spelling.get(spelling_of(name))

    def add(self, plugin: Plugin) -> None:
        if isinstance(plugin, type):
            if not self._add_class(plugin):
                raise InputError.at(f"plugin {plugin.__name__}", "not a complete behaviour or driver class")
            return
        module = plugin if isinstance(plugin, ModuleType) else _import_file(Path(plugin))
        exported = getattr(module, "__all__", ())
        added = [
            self._add_class(member)
            for name, member in vars(module).items()
            if inspect.isclass(member)
            and (name in exported or (member.__module__ == module.__name__ and not name.startswith("_")))
        ]
        if not any(added) and not isinstance(plugin, ModuleType):
            raise InputError.at(str(plugin), "defines no behaviour and no driver; subclass Leaf or Driver")

    def _add_class(self, member: Any) -> bool:
        if inspect.isabstract(member):
            return False
        if issubclass(member, Driver):
            self.drivers[snake_case(member.__name__).removesuffix("_driver")] = member
            return True
        has_children = issubclass(member, py_trees.composites.Composite | py_trees.decorators.Decorator)
        if not issubclass(member, Node):
            if not issubclass(member, Behaviour) or has_children:
                return False
            try:
                member = as_leaf(member)
            except TypeError as error:
                raise InputError.at(f"plugin {member.__name__}", str(error)) from None
        if not member.tag.startswith("_"):
            self.nodes[member.tag] = member
            self._by_spelling |= {spelling_of(name): member for name in (member.tag, *member.aliases)}
        return True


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
