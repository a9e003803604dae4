"""Builds plain py_trees code once, without setting it up, to learn what the check needs to know."""

from __future__ import annotations

import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from py_trees import behaviours, composites
from py_trees.behaviour import Behaviour
from py_trees.blackboard import Blackboard

from missiontree.behaviours.framework.foreign import ros
from missiontree.behaviours.framework.foreign.classes import variant
from missiontree.behaviours.framework.foreign.nodes import Foreign
from missiontree.behaviours.framework.foreign.parts import clients_of, parts_of, slots_named
from missiontree.behaviours.framework.foreign.reading import register_late_keys
from missiontree.behaviours.framework.foreign.scope import PORTS, Scope, SharedKeys, install, within
from missiontree.behaviours.framework.node import Node

_HOST_CLOCKS = {"time", "monotonic", "perf_counter", "sleep"}


@dataclass(frozen=True)
class Findings:
    kind: type[Foreign]
    reads: set[str]
    required: set[str]  # registered so, and so an error to lack
    writes: set[str]
    removes: set[str]
    on_host_clock: list[str]  # the classes that read it


def probe(kind: type[Foreign], name: str, values: Mapping[str, Any], children: Sequence[str]) -> Findings:
    """Raises whatever the code raises, and ValueError for what it builds that cannot run."""
    install()
    keys = SharedKeys(f"/_check_{uuid.uuid4().hex}/")
    scope = Scope(lambda: keys, lambda: 0.0, lambda: np.random.default_rng(0), "0")
    live = {port: (lambda: True) for port in kind.signature.live}
    try:
        with within(scope):
            slots = slots_named(children)
            inner = kind.signature.call(name.replace(".", "_"), {**values, **live}, slots)
            parts, built = parts_of(inner), [*inner.iterate()]
            for part in parts:
                register_late_keys(part)
        for lost in (slot for slot in slots if slot not in built):
            raise ValueError(f"it leaves its child '{lost.name}' out of the tree that it builds")
        for own in (part for part in parts if isinstance(part, Node)):
            raise ValueError(f"it builds a missiontree {type(own).__name__}; pass that in as a child instead")
        external = any(ros.wants_node(type(part)) for part in parts)
        if external and children:
            raise ValueError("it both talks to ROS and has children, which no replay could repeat; split it")
        traits = {"external": external}
        if children:
            traits["reactive"] = getattr(inner, "memory", True) is False
            traits["concurrent"] = isinstance(inner, composites.Parallel)
        clocks = sorted({type(part).__name__ for part in parts if _reads_host_clock(type(part))})
        return Findings(variant(kind, **traits), *_keys_used(scope, parts), clocks)
    finally:
        scope.release()
        for table in (Blackboard.storage, Blackboard.metadata):
            for key in [key for key in list(table) if key.startswith(keys.prefix)]:
                del table[key]


def _keys_used(scope: Scope, parts: list[Behaviour]) -> tuple[set[str], set[str], set[str], set[str]]:
    prefix = scope.keys().prefix
    used = {
        key.removeprefix(prefix): use
        for key, use in list(Blackboard.metadata.items())
        if key.startswith(prefix)
    }
    unsetters = {
        c.id() for p in parts if isinstance(p, behaviours.UnsetBlackboardVariable) for c in clients_of(p)
    }
    required = (
        client.remappings[key] for part in parts for client in clients_of(part) for key in client.required
    )
    return (
        {name for name, use in used.items() if use.read},
        {scope.name_of(key) for key in required if not key.startswith(PORTS)},
        {
            name
            for name, use in used.items()
            if (use.write | use.exclusive) - unsetters or not use.read | use.write
        },
        {name for name, use in used.items() if use.write & unsetters},
    )


def _reads_host_clock(kind: type) -> bool:
    for method in (getattr(kind, name) for name in ("initialise", "update", "tick")):
        code = getattr(method, "__code__", None)
        names = set(code.co_names) if code else set()
        for value in (method.__globals__.get(name) for name in names):
            if (value is time and names & _HOST_CLOCKS) or any(
                value is getattr(time, n) for n in _HOST_CLOCKS
            ):
                return True
    return False
