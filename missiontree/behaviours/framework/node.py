"""What leaves and control nodes share: ports, failure reasons, and reporting each change of status."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.ports import NoDataAvailable, PortInformation, PortsMixin

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.events import Call, Failure, Transition
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.framework.routes import Keys, Outcomes, Routes
from missiontree.behaviours.framework.wiring import Wiring
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.values import convert

RUNNING, SUCCESS, FAILURE, INVALID = Status.RUNNING, Status.SUCCESS, Status.FAILURE, Status.INVALID
GRAMMAR_WORDS = ("name", "do", "children")  # no port can be called so
SUBTREE_TAG = "_subtree"
INSTANCE_ATTRIBUTES = ("status", "id", "parent", "logger", "context", "wiring", "failure")


class Node(PortsMixin, register=False):
    INPUT_PORTS = {}
    OUTPUT_PORTS = {}

    tag: ClassVar[str]
    """The name in missions. By default the class name in snake_case."""
    aliases: ClassVar[tuple[str, ...]] = ()
    reasons: ClassVar[Mapping[str, str]] = {}
    """Each failure reason that the node gives, and what it means."""
    needs: ClassVar[tuple[str, ...]] = ()
    """Devices that it reads; "lidar|pose" means either."""
    commands: ClassVar[tuple[str, ...]] = ()
    """Actuators that it requests: the base, the arm, or a plugin's."""
    optional: ClassVar[tuple[str, ...]] = ()
    """Those of `needs` and `commands` that it can do without."""
    external: ClassVar[bool] = False
    """It talks to programs outside the run, so a simulation keeps real time, and a replay repeats its answers."""
    remembered: ClassVar[tuple[str, ...]] = ()
    """Attributes, all plain data, that hold a running control node's progress. State files keep their names."""
    inputs: ClassVar[Mapping[str, Input[Any]]] = {}
    outputs: ClassVar[Mapping[str, Output[Any]]] = {}

    context: Context
    wiring: Wiring
    failure: Failure | None = None
    progress: float | None = None  # 0 to 1, where a running node can tell
    active: bool = False  # started and not yet ended, which unlike `status` also holds during the first tick
    holds_place: bool = False  # will skip steps done in an earlier run, so it relies on the keys they wrote
    on_start: Callable[[], None] | None = None  # a breakpoint
    on_end: Callable[[Status], None] | None = None  # told within the tick; INVALID is a halt
    _reported: Status = INVALID
    _ended_at: float | None = None  # mission time
    _from_saved_state: bool = False  # looks as if it were running, but has not begun in this process
    _pending_result: Status | None = None  # reached before a restart; the next tick gives it and does nothing

    def __init_subclass__(cls, **options: Any) -> None:
        own = {name: port for name, port in vars(cls).items() if isinstance(port, Input | Output)}
        for name, port in own.items():
            # Ports of this name are older than Leaf.request, so they may hide it.
            inherited = port if name == "request" else getattr(cls.__mro__[1], name, port)
            if port.name in GRAMMAR_WORDS:
                raise TypeError(
                    f"{cls.__name__}: a port cannot be called '{port.name}'; missions use that word"
                )
            if name in INSTANCE_ATTRIBUTES or not isinstance(inherited, Input | Output):
                raise TypeError(f"{cls.__name__}: a port cannot be called '{name}'; declare it as '{name}_'")
        for name in ("needs", "commands", "optional"):
            if isinstance(devices := getattr(cls, name), str):  # ("base") lacks the comma of a tuple
                setattr(cls, name, (devices,))
        if not isinstance(cls.reasons, Mapping):
            raise TypeError(f"{cls.__name__}: write reasons as {{'reason': 'What it means.'}}")
        cls.tag = vars(cls).get("tag") or snake_case(cls.__name__)
        cls.aliases = vars(cls).get("aliases", ())
        kinds = (Input, Output)
        ports = [
            port for base in reversed(cls.__mro__) for port in vars(base).values() if isinstance(port, kinds)
        ]
        cls.inputs = {port.name: port for port in ports if isinstance(port, Input)}
        cls.outputs = {port.name: port for port in ports if isinstance(port, Output)}
        cls.INPUT_PORTS = {
            n: PortInformation(p.kind, p.required, p.description) for n, p in cls.inputs.items()
        }
        cls.OUTPUT_PORTS = {n: PortInformation(p.kind, True, p.description) for n, p in cls.outputs.items()}
        super().__init_subclass__(register=False, **options)

    @classmethod
    def __subclasshook__(cls, other: type) -> bool:
        """Before it said no, `issubclass` would otherwise ask every node class that was ever made."""
        return cls in other.__mro__

    @classmethod
    def create(cls, name: str, children: list[Node]) -> Node:
        node = cls(name=name)
        if not hasattr(node, "children"):
            raise TypeError(f"{cls.__name__}.__init__ must call super().__init__(name)")
        return node

    @classmethod
    def defect(cls) -> str:
        """For the check: what keeps this class from being ticked at all, if anything."""
        return ""

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        """For the check: given the keys written at the start, those sure to be written at each end."""
        return Outcomes(written | routes.outputs, written)

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        """For the check: (port, complaint) about those inputs whose `values` are known before the run."""
        return ()

    def fail(self, reason: str, message: str = "") -> Status:
        """Record why this node fails: `return self.fail("jammed", "the belt stands")`."""
        self.failure = Failure(reason, message, self.name, self.wiring.place, calls_above(self))
        self.feedback_message = message or reason
        return FAILURE

    def get_input(self, port_name: str, default: Any = None) -> Any:
        return self.wiring.readers[port_name]()

    def get_last_output(self, port_name: str) -> Any:
        if port_name not in self._written:
            raise NoDataAvailable(f"{self.name}: the output '{port_name}' has not been set")
        return self._written[port_name]

    def _set_output(self, port_name: str, value: Any) -> None:
        value = self._written[port_name] = convert(value, self.outputs[port_name].kind)
        if port_name in self.wiring.writers:
            self.wiring.writers[port_name](value)

    def stop(self, new_status: Status = INVALID) -> None:
        """End this node, halting whatever still runs below it. With INVALID this is a halt; safe to repeat."""
        was_active, self.active = self.active and not self._from_saved_state, False
        self._from_saved_state, self._pending_result = False, None
        for child in self.children:
            if child.active or (new_status is INVALID and child.status is not INVALID):  # type: ignore[attr-defined]
                child.stop(INVALID)
        self.status = new_status
        if was_active:
            if new_status is not self._reported:
                self._report()
            self._end(new_status)
            if self.on_end:
                self.on_end(new_status)

    @property
    def has_pending_result(self) -> bool:
        return self._pending_result is not None

    @property
    def ended_this_tick(self) -> bool:
        return not self.active and self._ended_at == self.context.now

    def saved_progress(self) -> dict[str, Any]:
        """What a state file keeps of this node."""
        return {}

    def load_progress(self, progress: Mapping[str, Any]) -> None:
        """The inverse of `saved_progress`."""

    def resume_running(self, progress: Mapping[str, Any]) -> None:
        """Be running, as in a saved state. A leaf starts from its beginning at its next tick."""
        self.active, self.status, self._from_saved_state = True, RUNNING, True

    def resume_finished(self) -> None:
        """Have succeeded in a saved state, in which the parent was yet to hear of it."""
        self.active, self.status, self._from_saved_state = True, RUNNING, True
        self._pending_result = SUCCESS

    def resume_ended(self, status: Status, *, tell_again: bool) -> None:
        """Have ended, as in a saved state. With `tell_again`, the parent may not have noted it."""
        self.status, self._pending_result = status, status if tell_again else None

    def _hand_over_result(self) -> Node:
        assert self._pending_result is not None
        self.stop(self._pending_result)
        self._ended_at = self.context.now
        return self

    def _begin(self) -> None:
        if self._from_saved_state:
            self.status, self._from_saved_state = INVALID, False
        self.active, self.failure = True, None
        self._written: dict[str, Any] = {}
        if self.on_start:
            self.on_start()
        self.initialise()

    def _end(self, status: Status) -> None:
        self.terminate(status)

    def _settle(self, status: Status) -> None:
        if status is not RUNNING:
            if status is not FAILURE:
                self.failure = None
            elif self.failure is None:
                self.fail("failed", self.feedback_message)
            self._ended_at = self.context.now
            self.stop(status)
        elif self.status is not RUNNING:
            self.status = RUNNING
            self._report()

    def _report(self) -> None:
        # A guard that succeeds on every tick is reported once, not twenty times a second.
        self._reported = self.status
        self.context.events.append(Transition(self, self.status, self.feedback_message, self.failure))


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def calls_above(node: Node) -> tuple[Call, ...]:
    """The calls of subtrees that lead to `node`, outermost first."""
    calls = []
    while isinstance(parent := node.parent, Node):
        if parent.tag == SUBTREE_TAG:
            calls.append(Call(parent.name, parent.wiring.place))
        node = parent
    return tuple(reversed(calls))


def nodes_below(root: Behaviour) -> list[Node]:
    """`root` and its descendants, parents first."""
    assert isinstance(root, Node)
    return [root, *(node for child in root.children for node in nodes_below(child))]
