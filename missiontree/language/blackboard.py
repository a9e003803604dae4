"""One run's corner of py_trees' process-wide blackboard."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Collection, Iterable
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.blackboard import ActivityItem, ActivityType, Client, KeyMetaData
from py_trees.blackboard import Blackboard as SharedBlackboard
from py_trees.common import Access

from missiontree.behaviours.framework.foreign.scope import listeners
from missiontree.core.errors import RunFault
from missiontree.language.expressions.tree import ROBOT

_claiming = threading.Lock()


class Blackboard:
    """Keys live under `/mission`, or `/mission_2` and so on while that is taken. A subtree's hold a `/`."""

    def __init__(self, robot_state: object) -> None:
        self.changed: set[str] = set()  # keys written or forgotten since whoever watches last cleared this
        self._robot_state = robot_state
        self._keys: set[str] = set()
        with _claiming:
            names = itertools.chain(["mission"], (f"mission_{number}" for number in itertools.count(2)))
            name = next(name for name in names if name not in SharedBlackboard.clients.values())
            self._writer = Client(name=name, namespace=name)
        self._clients = [self._writer]
        self.prefix = f"/{name}/"
        listeners[self.prefix] = self._note

    def __getitem__(self, key: str) -> Any:
        try:
            return self._robot_state if key == ROBOT else SharedBlackboard.storage[self.prefix + key]
        except KeyError:
            raise RunFault("missing_key", f"${key} has not been written") from None

    def __contains__(self, key: str) -> bool:
        return key == ROBOT or self.prefix + key in SharedBlackboard.storage

    def write(self, key: str, value: Any, by: Client | None = None) -> None:
        """`by` is who the activity stream says it was."""
        stored = self.prefix + key
        if key not in self._keys:
            SharedBlackboard.metadata.setdefault(stored, KeyMetaData())
        if SharedBlackboard.activity_stream is not None:
            kind = ActivityType.WRITE if key in self else ActivityType.INITIALISED
            self._log(key, by, kind, SharedBlackboard.storage.get(stored), value)
        SharedBlackboard.storage[stored] = value
        self._note(key)

    def log_reads(self, keys: Iterable[str], by: Client | None) -> None:
        """For py_trees' activity stream, while that is enabled."""
        if SharedBlackboard.activity_stream is not None:
            for key in keys:
                if key != ROBOT and key in self:
                    self._log(key, by, ActivityType.READ, None, self[key])

    def forget(self, prefix: str) -> None:
        for key in [*self._keys]:
            if key.startswith(prefix) and key in self:
                self._log(key, None, ActivityType.UNSET, None, None)
                del SharedBlackboard.storage[self.prefix + key]
                self.changed.add(key)

    def _note(self, key: str) -> None:
        self._keys.add(key)
        self.changed.add(key)

    def _log(self, key: str, by: Client | None, kind: ActivityType, before: Any, after: Any) -> None:
        if (stream := SharedBlackboard.activity_stream) is not None:
            client = by or self._writer
            stream.push(ActivityItem(self.prefix + key, client.name, client.id(), kind.value, before, after))

    def contents(self, *, with_subtrees: bool = False) -> dict[str, Any]:
        return {
            key: self[key] for key in sorted(self._keys) if key in self and (with_subtrees or "/" not in key)
        }

    def announce(
        self, node: Behaviour, reads: Iterable[str], writes: Iterable[str], shared: Collection[str] = ()
    ) -> Client | None:
        """Tell py_trees which keys a node uses, so that its watchers can show that.

        `shared` are written by its plain code, which registers them itself, perhaps as their only writer.
        """
        uses = [(key, Access.READ) for key in reads if key != ROBOT] + [(key, Access.WRITE) for key in writes]
        if not uses and not shared:
            return None
        client = node.attach_blackboard_client()
        self._clients.append(client)
        for key, access in uses:
            client.register_key(self.prefix + key, access)
        for key in shared:
            client.write.add(self.prefix + key)
            client.remappings[self.prefix + key] = self.prefix + key
        return client

    def close(self) -> None:
        """Leave nothing behind in the process. Safe to repeat."""
        with _claiming:
            if not self._clients:
                return
            del listeners[self.prefix]
            for table in (SharedBlackboard.storage, SharedBlackboard.metadata):
                for key in [key for key in list(table) if key.startswith(self.prefix)]:
                    del table[key]
            for client in self._clients:
                SharedBlackboard.clients.pop(client.unique_identifier, None)
            self._clients.clear()
