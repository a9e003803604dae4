"""The node class for a plain py_trees class, or for a function that returns a subtree."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import py_trees
from py_trees import composites, decorators, idioms
from py_trees.ports import PortsMixin

from missiontree.behaviours.framework.control import Composite, Decorator
from missiontree.behaviours.framework.foreign.arguments import Signature
from missiontree.behaviours.framework.foreign.nodes import Foreign, ForeignControl, ForeignLeaf
from missiontree.behaviours.framework.node import Node, snake_case
from missiontree.behaviours.framework.ports import REQUIRED, Input, Output
from missiontree.behaviours.framework.routes import (
    NEVER,
    Keys,
    Outcomes,
    Routes,
    in_order,
    until_one_succeeds,
)

_SUCCEED_ONLY_AFTER_THEIR_CHILDREN = (
    decorators.Repeat, decorators.Retry, decorators.Timeout, decorators.EternalGuard, decorators.OneShot,
    decorators.Count, decorators.PassThrough, decorators.StatusToBlackboard, decorators.RunningIsFailure,
    decorators.FailureIsRunning, composites.Sequence, idioms.oneshot, idioms.pick_up_where_you_left_off,
)  # fmt: skip


class _PlainControl(ForeignControl):
    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        """Of code that the check does not know, it assumes only that it may tick any child and end either way."""
        written |= routes.outputs
        source = cls.signature.source
        if routes.children and any(_acts_as(source, stock) for stock in _SUCCEED_ONLY_AFTER_THEIR_CHILDREN):
            return Outcomes(in_order(routes, written).success, written)
        if routes.children and _acts_as(source, composites.Selector):
            success = until_one_succeeds(routes, written).success
            return Outcomes(written if success == NEVER else success, written)
        after_all = written
        for child in routes.children:
            after_all |= child(written).success
        waits_for_all = _acts_as(source, composites.Parallel) and "policy" in cls.inputs
        waits_for_all = waits_for_all and "onall" in str(routes.constant("policy")).replace("_", "").lower()
        return Outcomes(after_all if waits_for_all else written, written)


def _acts_as(source: Any, stock: Any) -> bool:
    if not (isinstance(source, type) and isinstance(stock, type)):
        return source is stock
    return issubclass(source, stock) and all(
        getattr(source, m) is getattr(stock, m) for m in ("tick", "update")
    )


class _PlainDecorator(_PlainControl, Decorator):
    pass


class _PlainComposite(_PlainControl, Composite):
    pass


class _DrawnAsSequence(_PlainComposite, composites.Sequence):
    pass


class _DrawnAsSelector(_PlainComposite, composites.Selector):
    pass


class _DrawnAsParallel(_PlainComposite, composites.Parallel):
    @classmethod
    def create(cls, name: str, children: list[Node]) -> Node:
        return cls(name=name, policy=py_trees.common.ParallelPolicy.SuccessOnAll(), children=children)

    def initialise(self) -> None:
        super().initialise()
        self.policy = getattr(self.inner, "policy", self.policy)


@lru_cache(maxsize=1024)  # a live edit knows a node by its class
def as_node(source: Callable[..., Any], tag: str = "") -> type[Foreign]:
    """What cannot work becomes a node with a `refusal`, so that the check can name it where it is used."""
    members: dict[str, Any] = {
        "__doc__": inspect.cleandoc(source.__doc__ or "").partition("\n\n")[0],
        "tag": tag or snake_case(source.__name__),
    }
    try:
        if inspect.isabstract(source):
            raise TypeError(f"it lacks the method {', '.join(sorted(vars(source)['__abstractmethods__']))}")
        signature = Signature.of(source)
        base, counts = _role(source, signature)
        # The suffix keeps the ports clear of the node's own attributes.
        ports = {f"{name}_": port for name, port in _ports(source, signature).items()}
        return type(source.__name__, (base,), {**members, **ports, **counts, "signature": signature})
    except (TypeError, ValueError) as error:
        return type(source.__name__, (ForeignLeaf,), members | {"refusal": f"cannot be a node: {error}"})


@lru_cache(maxsize=1024)
def variant(kind: type[Foreign], **traits: bool) -> type[Foreign]:
    """`kind` with those of its traits that only the built tree shows."""
    if all(getattr(kind, name, False) == value for name, value in traits.items()):
        return kind
    return type(kind.__name__, (kind,), {"tag": kind.tag, "__doc__": kind.__doc__, **traits})


def _role(source: Callable[..., Any], signature: Signature) -> tuple[type[Foreign], dict[str, Any]]:
    single = len(signature.single_children)
    is_composite = isinstance(source, type) and issubclass(source, composites.Composite)
    if not signature.child_list and not is_composite and single < 2:
        return _PlainDecorator if single else ForeignLeaf, {}
    drawn = {
        composites.Sequence: _DrawnAsSequence,
        composites.Selector: _DrawnAsSelector,
        composites.Parallel: _DrawnAsParallel,
    }
    base = next((ours for theirs, ours in drawn.items() if theirs in getattr(source, "__mro__", ())), None)
    return base or _PlainComposite, {
        "child_count": (single, None if signature.child_list or not single else single)
    }


def _ports(source: Callable[..., Any], signature: Signature) -> dict[str, Input[Any] | Output[Any]]:
    ports: dict[str, Input[Any] | Output[Any]] = dict(signature.ports)
    if isinstance(source, type) and issubclass(source, PortsMixin):
        for name, port in source.input_ports().items():
            default = REQUIRED if port.required and not port.has_default else port.default_value
            ports[name] = Input(port.data_type, port.description, default=default)
        ports |= {name: Output(p.data_type, p.description) for name, p in source.output_ports().items()}
    return ports
