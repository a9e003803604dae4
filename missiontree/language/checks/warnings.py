"""Warnings: what can run, but hardly as its author meant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from missiontree.behaviours.control.loops import Recovery, Retry, While
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.general.basics import Fail
from missiontree.config.world import World
from missiontree.core.errors import Problem, suggest
from missiontree.language.checks.scope import Scope
from missiontree.language.expressions.parse import WORD
from missiontree.language.model import MissionFile, NodeSpec


def unused_params(
    mission: MissionFile, scopes: Iterable[Scope], world: World | None, faults: Sequence[Problem]
) -> Iterator[Problem]:
    """A line with a fault may use a param in a way that could not be read."""
    used = set(world.layout.from_params if world else mission.params)  # an unreadable world may take any
    used |= {
        word for line in {p.place.source for p in faults if not p.warning} for word in WORD.findall(line)
    }
    for scope in scopes:
        read = {key for node in scope.tree.walk() for expr in node.inputs.values() for key in expr.keys()}  # noqa: SIM118
        read |= {name for node in scope.tree.walk() for name in node.shared}
        used |= (read | scope.written) & scope.params
    for name, param in mission.params.items():
        if name not in used:
            yield Problem(
                param.place, f"the param '{name}' is never used; remove it, or read ${name}", warning=True
            )


def hidden_params(scope: Scope) -> Iterator[Problem]:
    targets = {target.key: target for node in scope.tree.walk() for target in node.targets}
    for key in sorted(scope.hidden_params):
        message = f"this writes the subtree's own ${key}, not the param; list it under outputs, or rename it"
        yield Problem(targets[key].place, message, warning=True)


def misspelt_reasons(tree: NodeSpec) -> Iterator[Problem]:
    """Only near misses, because a user's behaviour need not declare its reasons."""
    for node in tree.walk():
        only = node.inputs.get("only") if node.kind and issubclass(node.kind, Retry | Recovery) else None
        if only and only.op == "const" and only.value:
            given = {reason for below in node.walk() for reason in _reasons(below)}
            for reason in sorted(set(only.value) - given):
                if (hint := suggest(reason, given, cutoff=0.75)).startswith("did"):
                    yield Problem(
                        only.place, f"only: no node below fails with '{reason}'; {hint}", warning=True
                    )


def _reasons(node: NodeSpec) -> Iterable[str]:
    if node.kind is Fail and node.inputs["reason"].op == "const":
        return [node.inputs["reason"].value]
    return node.kind.reasons if node.kind else ()


def restarted_actions(tree: NodeSpec) -> Iterator[Problem]:
    for node in tree.walk():
        if node.kind and issubclass(node.kind, Control) and node.kind.reactive:
            for child in filter(_starts_slowly, node.children[:-1]):
                message = (
                    f"'{child.name}' takes time, and '{node.name}' starts it again whenever it has ended, which "
                    "halts the children after it; guard it with a condition, or drop 'reactive_'"
                )
                yield Problem(child.place, message, warning=True)


def _starts_slowly(node: NodeSpec) -> bool:
    """Whether the node comes to a long action without first passing a test that could turn it away."""
    if node.kind is None or issubclass(node.kind, While):
        return False
    if issubclass(node.kind, Leaf):
        return node.kind.takes_time()
    concurrent = issubclass(node.kind, Control) and node.kind.concurrent
    for child in node.children:
        if _starts_slowly(child):
            return True
        if not concurrent and not (child.kind and issubclass(child.kind, Leaf) and not child.kind.can_fail):
            break
    return False
