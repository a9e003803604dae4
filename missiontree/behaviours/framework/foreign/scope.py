"""What plain py_trees code sees while a node runs it: the mission's keys, time and random numbers.

py_trees keeps its blackboard in class attributes and reads the clock through its modules, so those are replaced,
once, by stand-ins that ask the calling thread for its scope. Outside a scope they are what they replaced.
"""

from __future__ import annotations

import random
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

import numpy as np
import py_trees
from py_trees.blackboard import Blackboard

from missiontree.core.errors import RunFault

PORTS = "/_ports/"  # where the values of py_trees' own ports are passed; no key of a mission
_UNIQUE_ID = re.compile(r"[0-9a-f]{8}([-_][0-9a-f]{4}){3}[-_][0-9a-f]{12}")
_thread = threading.local()
_installing = threading.Lock()

listeners: dict[str, Callable[[str], None]] = {}
"""By a run's prefix: who hears of each of its keys that is written or removed."""


@dataclass(frozen=True)
class SharedKeys:
    """The keys that a node's plain code registers, by its own names for them."""

    prefix: str  # of the run's keys on py_trees' blackboard
    names: Mapping[str, str] = field(default_factory=dict)  # the run's key; any other name is a top-level one
    computed: Mapping[str, Callable[[], Any]] = field(default_factory=dict)  # a subtree's inputs
    written: tuple[str, ...] = ()  # the run's keys
    keeps_notes: bool = False  # it reads a key that it writes, as py_trees' idioms do

    def write(self, key: str, value: Any) -> None:
        """As the code would have written the run's key."""
        Blackboard.storage[self.prefix + key] = value
        _tell(self.prefix + key)


@dataclass(eq=False)
class Scope:
    keys: Callable[[], SharedKeys]  # a live edit changes them
    now: Callable[[], float]
    random: Callable[[], np.random.Generator]
    label: str  # stands for the unique ids that py_trees puts in keys, which no second run would repeat
    clients: list[UUID] = field(default_factory=list)  # made within it

    def name_of(self, key: str) -> str:
        """A mission's keys hold a `/` only in subtrees, so py_trees' `/arm/ready` is `arm:ready`."""
        return _UNIQUE_ID.sub(self.label, key).strip("/").replace("/", ":")

    def locate(self, key: str) -> str:
        """From a key as the code knows it to the one that is stored."""
        keys = self.keys()
        if key.startswith((keys.prefix, PORTS)):
            return key
        name = self.name_of(key)
        return keys.prefix + keys.names.get(name, name)

    def release(self) -> None:
        """Take back what its clients registered, so that an exclusive writer can be made again."""
        for entry in list(Blackboard.metadata.values()):
            for users in (entry.read, entry.write, entry.exclusive):
                users.difference_update(self.clients)
        for client in self.clients:
            Blackboard.clients.pop(client, None)
        self.clients.clear()


@contextmanager
def within(scope: Scope | None) -> Iterator[None]:
    before, _thread.scope = _current(), scope
    try:
        yield
    finally:
        _thread.scope = before


def install() -> None:
    """Safe to repeat. Only a process that hosts plain code pays for the stand-ins."""
    with _installing:
        for name, kind in (("storage", _Storage), ("metadata", _Located), ("clients", _Clients)):
            if not isinstance(getattr(Blackboard, name), kind):
                setattr(Blackboard, name, kind(getattr(Blackboard, name)))
        for module in (py_trees.timers, py_trees.decorators):
            if vars(module).get("time") is time:
                vars(module)["time"] = _Time()
        if vars(py_trees.behaviours).get("random") is random:
            vars(py_trees.behaviours)["random"] = _Random()


def _current() -> Scope | None:
    return getattr(_thread, "scope", None)


def _located(key: Any) -> Any:
    scope = _current()
    return scope.locate(key) if scope and isinstance(key, str) else key


class _Located(dict[str, Any]):
    def __getitem__(self, key: str) -> Any:
        return super().__getitem__(_located(key))

    def __setitem__(self, key: str, value: Any) -> None:
        super().__setitem__(_located(key), value)

    def __delitem__(self, key: str) -> None:
        super().__delitem__(_located(key))

    def __contains__(self, key: object) -> bool:
        return super().__contains__(_located(key))

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def setdefault(self, key: str, default: Any = None) -> Any:
        return super().setdefault(_located(key), default)

    def keys(self) -> Any:
        """Within a scope, `in` must find what indexing finds, and py_trees asks it of the keys."""
        return _Keys(self) if _current() else super().keys()


class _Keys:
    def __init__(self, table: _Located) -> None:
        self._table = table

    def __contains__(self, key: object) -> bool:
        return key in self._table

    def __iter__(self) -> Iterator[str]:
        return iter([*self._table])


class _Storage(_Located):
    def __getitem__(self, key: str) -> Any:
        read = _computed(key)
        return read() if read else super().__getitem__(key)

    def __contains__(self, key: object) -> bool:
        return bool(_computed(key)) or super().__contains__(key)

    def __setitem__(self, key: str, value: Any) -> None:
        if _computed(key):
            raise RunFault("read_only", f"{key} is an input of this subtree; list it under outputs too")
        super().__setitem__(key, value)
        _tell(_located(key))

    def __delitem__(self, key: str) -> None:
        super().__delitem__(key)
        _tell(_located(key))


def _computed(key: object) -> Callable[[], Any] | None:
    scope = _current()
    return scope.keys().computed.get(scope.name_of(key)) if scope and isinstance(key, str) else None


def _tell(stored: str) -> None:
    prefix = stored[: stored.find("/", 1) + 1]
    if listener := listeners.get(prefix):
        listener(stored.removeprefix(prefix))


class _Clients(dict[UUID, str]):
    def __setitem__(self, client: UUID, name: str) -> None:
        super().__setitem__(client, name)
        if scope := _current():
            scope.clients.append(client)


class _Time:
    def __getattr__(self, name: str) -> Any:
        scope = _current()
        return scope.now if scope and name in ("time", "monotonic") else getattr(time, name)


class _Random:
    def __getattr__(self, name: str) -> Any:
        scope = _current()
        return getattr(random.Random(int(scope.random().integers(2**63))) if scope else random, name)
