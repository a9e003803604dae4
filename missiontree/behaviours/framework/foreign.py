"""Plain py_trees behaviours as leaves."""

from __future__ import annotations

import inspect
from enum import EnumMeta
from typing import Any, ClassVar, get_type_hints

from py_trees.behaviour import Behaviour
from py_trees.blackboard import Blackboard
from py_trees.common import Status
from py_trees.ports import PortsMixin

from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.framework.node import snake_case
from missiontree.behaviours.framework.ports import REQUIRED, Input, Output
from missiontree.core.errors import RunFault


class Foreign(Leaf):
    """Ticks a py_trees behaviour. Its constructor's arguments, and its py_trees ports, become ports."""

    wrapped: ClassVar[type[Behaviour]]
    arguments: ClassVar[tuple[str, ...]]
    named: ClassVar[bool]

    _made_with: dict[str, Any] | None = None

    def setup(self, **kwargs: Any) -> None:
        self._setup_options = kwargs
        try:
            arguments = self._arguments()
        except RunFault:  # one of them is a key that the mission has yet to write
            return
        self._make(arguments)

    def initialise(self) -> None:
        if (arguments := self._arguments()) != self._made_with:
            self.shutdown()
            self._make(arguments)

    def _arguments(self) -> dict[str, Any]:
        return {name: self.get_input(name) for name in self.arguments}

    def _make(self, arguments: dict[str, Any]) -> None:
        self._made_with = arguments
        self.inner = self.wrapped(**arguments, **({"name": self.name} if self.named else {}))
        if isinstance(self.inner, PortsMixin):
            self._keys = {port: f"/ports_{self.id.hex}/{port}" for port in (*self.inputs, *self.outputs)}
            self.inner.setup_ports({p: key for p, key in self._keys.items() if p not in self.arguments})
        self.inner.setup(**self._setup_options)

    def update(self) -> Status:
        for port in self.inputs:
            if port not in self.arguments and (value := self.get_input(port)) is not None:
                Blackboard.set(self._keys[port], value)
        self.inner.tick_once()
        for port in self.outputs:
            if Blackboard.exists(self._keys[port]):
                self._set_output(port, Blackboard.get(self._keys[port]))
        self.feedback_message = self.inner.feedback_message
        return self.inner.status

    def terminate(self, new_status: Status) -> None:
        if hasattr(self, "inner") and self.inner.status is Status.RUNNING:
            self.inner.stop(Status.INVALID)

    def shutdown(self) -> None:
        if hasattr(self, "inner"):
            self.inner.shutdown()
            if isinstance(self.inner, PortsMixin):
                self.inner.blackboard_client.unregister(clear=True)


def _is_writable(hint: Any) -> bool:
    return hint in (float, int, bool, str) or isinstance(hint, EnumMeta)


def as_leaf(behaviour: type[Behaviour]) -> type[Leaf]:
    """A leaf class round a plain py_trees one."""
    try:
        hints = get_type_hints(behaviour.__init__)
    except NameError:
        hints = {}
    parameters = inspect.signature(behaviour).parameters
    ports: dict[str, Input[Any] | Output[Any]] = {
        name: Input(
            hints[name] if _is_writable(hints.get(name)) else Any,
            "Passed to the constructor.",
            default=REQUIRED if parameter.default is parameter.empty else parameter.default,
        )
        for name, parameter in parameters.items()
        if name != "name" and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }
    arguments = tuple(ports)
    if issubclass(behaviour, PortsMixin):
        for name, port in behaviour.input_ports().items():
            default = REQUIRED if port.required and not port.has_default else port.default_value
            ports[name] = Input(port.data_type, port.description, default=default)
        ports |= {name: Output(p.data_type, p.description) for name, p in behaviour.output_ports().items()}
    members = {
        **{f"{name}_": port for name, port in ports.items()},  # the suffix keeps them clear of Leaf's names
        "__doc__": behaviour.__doc__,
        "tag": snake_case(behaviour.__name__),
        "wrapped": behaviour,
        "arguments": arguments,
        "named": "name" in parameters,
    }
    return type(behaviour.__name__, (Foreign,), members)
