"""Tells what the user wrote from what a library adds, and words the user's steps for `--brief`."""

from __future__ import annotations

from py_trees.common import Status

from missiontree.behaviours.control.decorators import SubtreeCall
from missiontree.behaviours.framework.events import Transition
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.basics import Condition, Set
from missiontree.core.errors import Place
from missiontree.language.load import Mission
from missiontree.language.model import NodeSpec
from missiontree.language.unparse import flow_text, written_ports
from missiontree.runtime.session import Session

_LONGEST_ARGUMENTS = 60


class OwnSteps:
    """A library is any file that the mission includes."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._written: tuple[Mission | None, dict[Place, NodeSpec]] = None, {}
        self._began: dict[Node, float] = {}

    def is_own(self, node: Node) -> bool:
        return node.wiring.place.file == self._session.root.wiring.place.file

    def calls_library(self, node: Node) -> bool:
        return isinstance(node, SubtreeCall) and not all(map(self.is_own, node.children))

    def arguments_of(self, node: Node) -> str:
        """As the file has them."""
        mission = self._session.mission
        if self._written[0] is not mission:
            trees = filter(None, (mission.file.tree, *(subtree.body for subtree in mission.file.subtrees)))
            self._written = mission, {spec.place: spec for tree in trees for spec in tree.walk()}
        spec = self._written[1].get(node.wiring.place)
        ports = written_ports(spec) if spec else {}
        texts = {
            name: v if isinstance(v, str) else flow_text(v, "{:.4g}".format) for name, v in ports.items()
        }
        if len(texts) == 1 and not isinstance(node, Set):
            return next(iter(texts.values()))
        return ", ".join(f"{name}: {text}" for name, text in texts.items())

    def line_for(self, event: Transition, now: float) -> str:
        """When one of the user's steps ends: its start, its ending, its duration and itself. Otherwise nothing."""
        node = event.node
        assert isinstance(node, Node)
        if not self.is_own(node) or (node.children and not self.calls_library(node)):
            return ""
        if event.status is Status.RUNNING:
            self._began.setdefault(node, now)
            return ""
        began = self._began.pop(node, now)
        if isinstance(node, Condition) and event.status is Status.SUCCESS:
            return ""
        path, above = [self._label(node)], node.parent
        while isinstance(above, Node):
            if isinstance(above, SubtreeCall):
                path.insert(0, self._label(above))
            above = above.parent
        status = "halted" if event.status is Status.INVALID else event.status.value.lower()
        why = f" ({event.failure.reason})" if event.failure else ""
        return f"{began:8.2f}  {status:8} {now - began:6.1f} s  {' > '.join(path)}{why}"

    def _label(self, node: Node) -> str:
        arguments = self.arguments_of(node) if node.name == node.wiring.kind else ""
        if len(arguments) > _LONGEST_ARGUMENTS:
            arguments = f"{arguments[:_LONGEST_ARGUMENTS]}..."
        return f"{node.name} {arguments}".rstrip()
