"""The run in a terminal: a live tree, or one line for each transition when the output is piped."""

from __future__ import annotations

import contextlib
import queue
import threading
from pathlib import Path

from py_trees.common import Status
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.core.errors import printable
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.view.own_steps import OwnSteps
from missiontree.view.terminal_tree import tree_rows

_BACKLOG = 10_000  # lines waiting for a slow reader
_OBJECTION_PERIOD = 5.0  # s before the same objection of the safety gate is printed again


class TerminalView(Observer):
    """Prints from a thread of its own, so a stalled terminal or pipe cannot hold up a real robot's tick."""

    def __init__(self, console: Console, *, brief: bool = False) -> None:
        self._brief = brief  # only the user's own steps, and no live tree
        self._console = console
        self._lines: queue.Queue[str | None] = queue.Queue(_BACKLOG)
        self._printer = threading.Thread(target=self._print_lines, daemon=True)
        self._objected: dict[str, float] = {}
        self._live: Live | None = None
        self._may_wait = True

    def start(self, session: Session) -> None:
        self._session, self._steps = session, OwnSteps(session)
        self._may_wait = session.virtual_time
        if self._console.is_terminal and not self._console.is_dumb_terminal and not self._brief:
            self._live = Live(console=self._console, get_renderable=self._picture, refresh_per_second=10)
            self._live.start()
        self._printer.start()

    def tick(self, frame: Frame) -> None:
        now = frame.observation.time
        if frame.events:
            self._queue(now, frame.events)
        if frame.objection and now >= self._objected.get(frame.objection, 0.0) and not self._live:
            self._objected[frame.objection] = now + _OBJECTION_PERIOD
            self._queue(now, [Message(f"the safety gate holds back: {frame.objection}")])

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if self._printer.is_alive():
            self._may_wait = True
            self._queue(result.mission_time, events)
            self._lines.put(None)
            self._printer.join()
        if self._live:
            self._live.stop()

    def _queue(self, now: float, events: list[Transition | Message]) -> None:
        for event in events:
            if isinstance(event, Transition) and self._brief:
                line = self._steps.line_for(event, now)
            else:
                line = (
                    f"{now:8.2f}  {_describe(event)}" if isinstance(event, Message) or not self._live else ""
                )
            if line:
                with contextlib.suppress(queue.Full):
                    self._lines.put(printable(line), block=self._may_wait)

    def _print_lines(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError):  # a closed pipe must not end the mission
                if self._live:
                    self._console.print(Text(line))
                else:
                    print(line, file=self._console.file, flush=self._lines.empty())

    def _picture(self) -> RenderableType:
        session = self._session
        pose = session.context.pose
        heading = Text.assemble(
            (printable(session.mission.name), "bold"),
            f"  {session.context.now:.1f} s  x {pose.x:.2f}  y {pose.y:.2f}  yaw {pose.yaw:.2f}  ",
            ("paused" if session.paused else session.gate.objection, "yellow"),
        )
        return Group(heading, *tree_rows(session.root, self._steps, max(3, self._console.height - 3)))


def _describe(event: Transition | Message) -> str:
    if isinstance(event, Message):
        return f"{'warning' if event.warning else 'note':8} {event.text}"
    status = "halted" if event.status is Status.INVALID else event.status.value.lower()
    detail = event.failure.reason if event.failure else event.feedback
    if event.failure and event.failure.message and not event.node.children:
        detail += f": {event.failure.message}"
    node, wiring = event.node, event.node.wiring
    # A tree has many a `sequence`; the depth and the line tell them apart.
    is_nameless = node.children and node.name == node.tag
    where = f" at {Path(wiring.place.file).name}:{wiring.place.line}" if is_nameless else ""
    return f"{status:8} {' ' * wiring.id.count('.')}{node.name}{where}{f' ({detail})' if detail else ''}"
