"""The tree as a terminal shows it: what the user wrote, with each library subtree as one row."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from py_trees.common import Status
from rich.text import Text

from missiontree.behaviours.control.decorators import SubtreeCall
from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.behaviours.general.basics import Condition
from missiontree.core.errors import printable
from missiontree.view.own_steps import OwnSteps

_LOOKS = {
    Status.RUNNING: ("▶", "bold yellow"),
    Status.SUCCESS: ("✓", "green"),
    Status.FAILURE: ("✗", "red"),
    Status.INVALID: ("·", "dim"),
}
_BAR = 16


class _Row(NamedTuple):
    node: Node
    branch: str
    is_guard: bool  # ticked again and again while a later step runs


def tree_rows(root: Node, steps: OwnSteps, height: int) -> list[Text]:
    """Where not all fit, the running step comes first, then its guards, its parents and its neighbours."""
    rows = list(_rows(root, steps, "", "", is_guard=False))
    running = [index for index, row in enumerate(rows) if row.node.status is Status.RUNNING]
    failed = [index for index, row in enumerate(rows) if row.node.status is Status.FAILURE]
    focus = max(running or failed, default=0)

    def rank(index: int) -> tuple[bool, bool, bool, int]:
        node, _, is_guard = rows[index]
        is_test = is_guard and node.status is not Status.INVALID and not _is_opened(node, steps)
        return index != focus, not is_test, index not in running, abs(index - focus)

    return [_text(rows[index], steps) for index in sorted(sorted(range(len(rows)), key=rank)[:height])]


def _is_opened(node: Node, steps: OwnSteps) -> bool:
    if isinstance(node, SubtreeCall):
        return node.status in (Status.RUNNING, Status.FAILURE) and not steps.calls_library(node)
    return bool(node.children)


def _rows(node: Node, steps: OwnSteps, branch: str, below: str, *, is_guard: bool) -> Iterator[_Row]:
    yield _Row(node, branch, is_guard)
    children = (
        [child for child in node.children if isinstance(child, Node)] if _is_opened(node, steps) else []
    )
    is_reactive = isinstance(node, Control) and node.reactive
    guards = max((index for index, child in enumerate(children) if child.active and is_reactive), default=0)
    for index, child in enumerate(children):
        fork, stem = ("└ ", "  ") if child is children[-1] else ("├ ", "│ ")
        yield from _rows(child, steps, below + fork, below + stem, is_guard=is_guard or index < guards)


def _text(row: _Row, steps: OwnSteps) -> Text:
    node = doer = row.node
    status, failure = node.status, node.failure
    mark, style = _LOOKS[status]
    text = Text.assemble(
        (row.branch, "dim"), (f"{mark} {printable(node.name)}", style), no_wrap=True, overflow="ellipsis"
    )
    if isinstance(node, Condition):
        text.append(f" {printable(steps.arguments_of(node))}", "cyan")
    elif node.name != node.wiring.kind:
        text.append(f" {printable(node.wiring.kind)}", "dim")
    if steps.calls_library(node):
        doer = [node, *(below for below in nodes_below(node) if below.active)][-1]
    if status is Status.RUNNING and doer.progress is not None:
        done = round(_BAR * min(max(doer.progress, 0.0), 1.0))
        text.append(f"  {'━' * done}", "yellow").append("─" * (_BAR - done), "dim")
    if status is not Status.INVALID:
        detail = failure.reason if status is Status.FAILURE and failure else str(doer.feedback_message)
        text.append(f"  {printable(detail or (doer.name if doer is not node else ''))}", "italic")
    return text
