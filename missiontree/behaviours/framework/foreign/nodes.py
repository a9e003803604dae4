"""The nodes that host plain py_trees code."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, ClassVar

from py_trees.behaviour import Behaviour
from py_trees.blackboard import Blackboard
from py_trees.common import Status
from py_trees.ports import PortsMixin

from missiontree.behaviours.framework.control import Control, Ticking
from missiontree.behaviours.framework.foreign import progress, ros
from missiontree.behaviours.framework.foreign.arguments import Signature
from missiontree.behaviours.framework.foreign.parts import Slot, clients_of, parts_of, slots_named
from missiontree.behaviours.framework.foreign.scope import PORTS, Scope, SharedKeys, install, within
from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.framework.moves import Moves
from missiontree.behaviours.framework.node import FAILURE, INVALID, RUNNING, SUCCESS, Node
from missiontree.core.errors import RunFault


class Foreign(Node):
    """The arguments, and any py_trees ports, are its ports. Other values at a start make the code afresh."""

    signature: ClassVar[Signature]
    refusal: ClassVar[str] = ""

    inner: Behaviour | None = None
    _made_with: Mapping[str, Any] | None = None
    _saved: Mapping[str, Any] | None = None  # from a state file, until the code next starts
    _has_node = False

    @classmethod
    def defect(cls) -> str:
        return cls.refusal

    def setup(self, **kwargs: Any) -> None:
        install()
        self._setup_options = kwargs
        self.holds_place = self._shared().keeps_notes
        label = self.wiring.id.replace(".", "_")
        self._scope = Scope(
            self._shared, lambda: self.context.now, lambda: self.context.random("py_trees"), label
        )
        try:
            values = self._values()
        except RunFault:  # one of them is a key that the mission has yet to write
            return
        self._make(values)

    def initialise(self) -> None:
        self._prepare(running=False)

    def stop(self, new_status: Status = INVALID) -> None:
        inner = self.inner
        try:
            # In its first tick, the code has no status yet.
            begun = self.active and not self._from_saved_state
            if inner and (
                inner.status is RUNNING or (new_status is INVALID and (begun or inner.status is not INVALID))
            ):
                with within(self._scope):
                    inner.stop(new_status)
        finally:
            super().stop(new_status)

    def shutdown(self) -> None:
        try:
            self._unmake()
        finally:
            if self._has_node:
                self._has_node = False
                self.context.belief(ros.LentNode).give_back()

    def cancel_goals(self) -> None:
        """Those of py_trees_ros's action clients, which then fail."""
        for part in parts_of(self.inner) if self.inner else ():
            if part.status is RUNNING and (cancel := getattr(part, "send_cancel_request", None)):
                cancel()

    def saved_progress(self) -> dict[str, Any]:
        if self._saved is not None or self.inner is None:
            return dict(self._saved or {})
        return progress.save(parts_of(self.inner), self._as_made, self._ticking())

    def load_progress(self, progress: Mapping[str, Any]) -> None:
        self._saved = progress

    def _ticking(self) -> list[Behaviour]:
        return []

    def _shared(self) -> SharedKeys:
        assert self.wiring.shared is not None
        return self.wiring.shared

    def _values(self) -> dict[str, Any]:
        return {
            name: self.get_input(name) for name in self.signature.ports if name not in self.signature.live
        }

    def _new_slots(self) -> list[Slot]:
        return []

    def _prepare(self, *, running: bool) -> None:
        values, unchanged = self._values(), False
        with suppress(ValueError):  # arrays do not say whether they are equal
            unchanged = values == self._made_with
        if not unchanged:
            self._unmake()
            self._make(values)
        saved, self._saved = self._saved, None
        if saved and self.inner:
            with within(self._scope):
                progress.load(parts_of(self.inner), saved, running=running)

    def _make(self, values: Mapping[str, Any]) -> None:
        live = {name: (lambda name=name: self.get_input(name)) for name in self.signature.live}
        with within(self._scope):
            inner = self.signature.call(self.name.replace(".", "_"), {**values, **live}, self._new_slots())
            self.inner, self._made_with, parts = inner, values, parts_of(inner)
            if isinstance(inner, PortsMixin):
                inner.setup_ports({port: self._port_key(port) for port in self._own_ports()})
            if not self._has_node and any(ros.wants_node(type(part)) for part in parts):
                node = self.context.belief(ros.LentNode).borrow(self.wiring.place)
                self._has_node, self._setup_options = True, {"node": node, **self._setup_options}
            for part in parts:
                part.setup(**self._setup_options)
        self._as_made = [progress.attributes_of(part) for part in parts]
        self._point_clients_at_the_run(parts)

    def _point_clients_at_the_run(self, parts: list[Behaviour]) -> None:
        """For their use on other threads, and for the activity stream. A subtree's keys move in a live edit."""
        shared = self._shared()
        for client in (client for part in parts for client in clients_of(part)):
            for key, target in client.remappings.items():
                stored = self._scope.locate(target)
                if (
                    "/" not in stored.removeprefix(shared.prefix)
                    and self._scope.name_of(target) not in shared.computed
                ):
                    client.remappings[key] = stored

    def _unmake(self) -> None:
        inner, self.inner, self._made_with = self.inner, None, None
        if inner is None:
            return
        try:
            with within(self._scope):
                for part in parts_of(inner):
                    part.shutdown()
        finally:
            self._scope.release()
            for port in self._own_ports():
                Blackboard.unset(self._port_key(port))
                Blackboard.metadata.pop(self._port_key(port), None)

    def _own_ports(self) -> list[str]:
        return [port for port in (*self.inputs, *self.outputs) if port not in self.signature.ports]

    def _port_key(self, port: str) -> str:
        return f"{PORTS}{self.id.hex}/{port}"

    def _tick_inner(self) -> Ticking:
        """Yields the mission's own nodes that it ticks."""
        assert self.inner is not None
        inner, ports, tip = self.inner, self._own_ports(), self.inner.tip()
        for port in ports:
            if port in self.inputs and (value := self.get_input(port)) is not None:
                Blackboard.set(self._port_key(port), value)
        ticking = iter(inner.tick())
        while True:
            with within(self._scope):
                ticked = next(ticking, None)
            if ticked is None:
                break
            if isinstance(ticked, Node):
                yield ticked
        for port in ports:
            if port in self.outputs and Blackboard.exists(self._port_key(port)):
                self._set_output(port, Blackboard.get(self._port_key(port)))
        self._tell_progress(inner, tip)
        return inner.status

    def _tell_progress(self, inner: Behaviour, tip_before: Behaviour | None) -> None:
        """The code's own steps are no nodes, so the feedback names the one that it has come to."""
        tip = inner.tip()
        self.feedback_message = inner.feedback_message
        if tip and tip is not inner and not isinstance(tip, Slot):
            self.feedback_message = ": ".join(
                filter(None, (" ".join(tip.name.split()), str(tip.feedback_message)))
            )
            if tip is not tip_before and self.status is inner.status is RUNNING:
                self._report()  # which also has the state saved


class ForeignLeaf(Foreign, Leaf):
    _resumes = False

    def resume_running(self, progress: Mapping[str, Any]) -> None:
        super().resume_running(progress)
        self._resumes = True

    def initialise(self) -> None:
        self._prepare(running=self._resumes)

    def stop(self, new_status: Status = INVALID) -> None:
        self._resumes = False
        super().stop(new_status)

    def update(self) -> Status:
        assert self.inner is not None
        for _ in self._tick_inner():
            pass
        return self.inner.status


class ForeignControl(Foreign, Control):
    resets_children = False  # the code does, where it means to
    index = 0  # a live edit asks how many children a node that holds its place will skip
    entered: Slot | None = None  # the child that was ticked last, until this tick ends
    _slots: Sequence[Slot] = ()
    _made_for: Sequence[str] = ()  # the children's names

    def resume_running(self, progress: Mapping[str, Any]) -> None:
        self.active, self.failure, self._written, self._saved = True, None, {}, progress
        self._prepare(running=True)
        assert self.inner is not None
        if self.inner.status is not RUNNING and not progress:  # an edit has put it round a running node
            with within(self._scope):
                self.inner.initialise()
            self.inner.status = RUNNING
        self._settle(RUNNING)
        self._just_resumed = True

    def follow_edit(self, moves: Moves) -> None:
        self._fill_slots()

    def decide(self) -> Ticking:
        failure = None
        ticking = self._tick_inner()
        for ticked in ticking:
            if ticked.parent is self and isinstance(ticked, Node):
                self.current_child, failure = ticked, ticked.failure if ticked.status is FAILURE else failure
            yield ticked
        assert self.inner is not None
        self.entered, status = None, self.inner.status
        if status not in (RUNNING, SUCCESS, FAILURE):
            raise RunFault("bad_status", f"it ended with {status!r}, not RUNNING, SUCCESS or FAILURE")
        self.failure = failure if status is FAILURE else None
        return status

    def _prepare(self, *, running: bool) -> None:
        if self._made_for != [child.name for child in self.children]:  # a live edit has changed them
            self._made_with = None
        super()._prepare(running=running)
        self._fill_slots()

    def _ticking(self) -> list[Behaviour]:
        path: list[Behaviour] = [self.entered] if self.entered and self.active else []
        while path and path[-1].parent:
            path.append(path[-1].parent)
        return path

    def _new_slots(self) -> list[Slot]:
        self._made_for = [child.name for child in self.children]
        slots = self._slots = slots_named(self._made_for)
        self._fill_slots()
        return slots

    def _fill_slots(self) -> None:
        for slot, child in zip(self._slots, self.children, strict=False):
            slot.node, slot.host = child, self
