"""What only the source of plain py_trees code tells, as the check may not set it up or tick it."""

from __future__ import annotations

import ast
import inspect
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from inspect import Parameter
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.blackboard import Client
from py_trees.common import Access
from py_trees.ports import PortsMixin

Parameters = dict[str, tuple[Parameter, Any]]  # each with the function that declares it
_STATIC_ACCESS = {"set": Access.WRITE, "get": Access.READ}


def parameters_of(source: Any) -> Parameters:
    """A constructor that hands its `**kwargs` to its base's also takes what that one has left to take."""
    bases = [base for base in getattr(source, "__mro__", ()) if "__init__" in vars(base)]
    if bases and bases[0] is PortsMixin:  # which hands everything on
        return parameters_of(bases[1])
    bases = [base for base in bases if base is not PortsMixin]
    function = vars(bases[0])["__init__"] if bases else source
    own = {name: (p, function) for name, p in inspect.signature(source).parameters.items()}
    rest = next((name for name, (p, _) in own.items() if p.kind is p.VAR_KEYWORD), None)
    if not rest or len(bases) < 3 or _is_stock(bases[0]):  # the last base is `object`
        return own
    if sum(isinstance(node, ast.Name) and node.id == rest for node in _syntax(function)) > 1:
        return own  # it may fill in defaults of its own, which the base's must not replace
    for receiver, method, call in _calls(function):
        if method == "__init__" and f"**{rest}" in map(ast.unparse, call.keywords):
            given = sum(not isinstance(arg, ast.Starred) for arg in call.args)
            given -= not isinstance(receiver, ast.Call)  # without super(), the first is `self`
            named = {keyword.arg for keyword in call.keywords}
            left = [*parameters_of(bases[1]).items()][given:]
            return own | {name: entry for name, entry in left if name not in own and name not in named}
    return own


def register_late_keys(part: Behaviour) -> None:
    """Register now those keys that its methods name outright, or hold in an attribute."""
    for base in (base for base in type(part).__mro__ if not _is_stock(base)):
        for function in filter(None, map(vars(base).get, ("setup", "initialise", "update"))):
            calls = list(_calls(function))
            for receiver, method, call in calls:
                # A key that only the run can tell is left out, as is one that has its only writer already.
                with suppress(AttributeError, LookupError, TypeError, ValueError):
                    if method == "register_key":
                        given = _arguments(call, ("key", "access", "required", "remap_to"))
                        client = Client(namespace=_namespace(receiver, calls, part))
                        client.register_key(
                            _value(given["key"], part),
                            Access[ast.unparse(given["access"]).rpartition(".")[2]],
                            remap_to=_value(given.get("remap_to"), part),
                        )
                    elif ast.unparse(receiver).rpartition(".")[2] in ("Blackboard", "Blackboard()"):
                        key = _value(_arguments(call, ("variable_name",))["variable_name"], part)
                        Client().register_key(key.partition(".")[0], _STATIC_ACCESS[method])


def _is_stock(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in ("py_trees", "builtins", "abc")


def _syntax(function: Any) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function)))))
    except (OSError, TypeError, SyntaxError):  # it was typed at a prompt, or compiled
        return []


def _calls(function: Any) -> Iterator[tuple[ast.expr, str, ast.Call]]:
    """Of methods: on what, which, and the call."""
    for node in _syntax(function):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            yield node.func.value, node.func.attr, node


def _arguments(call: ast.Call, order: tuple[str, ...]) -> dict[str | None, ast.expr]:
    return {**dict(zip(order, call.args, strict=False)), **{k.arg: k.value for k in call.keywords}}


def _value(written: ast.expr | None, part: Behaviour) -> Any:
    if isinstance(written, ast.Attribute) and ast.unparse(written.value) == "self":
        return getattr(part, written.attr)
    return ast.literal_eval(written) if written else None


def _namespace(client: ast.expr, calls: list[tuple[ast.expr, str, ast.Call]], part: Behaviour) -> Any:
    """The client's own if it exists already, or else that of the one client that the same method makes."""
    with suppress(AttributeError, ValueError):
        return _value(client, part).namespace
    (made,) = (call for _, method, call in calls if method in ("attach_blackboard_client", "Client"))
    return _value(_arguments(made, ("name", "namespace")).get("namespace"), part)
