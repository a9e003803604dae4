"""What a page can do to a live run. Everything here happens on the loop's thread."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any, Literal

from missiontree.behaviours.framework.events import Failure, Message, Transition
from missiontree.behaviours.framework.node import Node, nodes_below
from missiontree.core.clock import SimClock
from missiontree.core.errors import InputError, suggest
from missiontree.core.units import to_number
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.tools.pad import Pad

_FASTEST = 100.0


class Controls(Observer):
    def __init__(self, pad: Pad | None = None) -> None:
        self._pad = pad
        self.session: Session | None = None  # None before the run and after it
        self._breakpoints: dict[Node, None] = {}
        self._stopped_at: Node | None = None
        self._stepping: Literal["tick", "change"] | None = None
        self._stop_wanted = False

    def start(self, session: Session) -> None:
        self.session = session
        if self._stop_wanted:
            self.stop()

    def tick(self, frame: Frame) -> None:
        if self._stepping and not frame.paused and (self._stepping == "tick" or frame.events):
            self._pause()

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        self.session = None

    def state(self) -> dict[str, Any]:
        session, stopped_at = self.session, self._stopped_at
        clock = session.clock if session else None
        return {
            "running": session is not None,
            "paused": bool(session and session.paused),
            "speed": clock.speed if isinstance(clock, SimClock) else None,
            "breakpoints": [node.wiring.id for node in list(self._breakpoints) if self._is_in_tree(node)],
            "pad": self._pad.state() if self._pad else None,
            "stoppedAt": stopped_at.wiring.id if stopped_at else None,
        }

    def stop(self) -> None:
        """Safe from any thread, and even before the run has begun."""
        self._stop_wanted = True
        if session := self.session:
            session.call_soon(
                partial(session.end, "interrupted", Failure("stopped", "by the page's stop button"))
            )

    def soon(self, call: Callable[[Session], None]) -> Future[None]:
        """From any thread: run `call` between two ticks. Cancelling the future before then drops it."""
        session = self.session
        if session is None:
            raise InputError.at("the run", "is not under way")
        future: Future[None] = Future()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    call(session)
                    future.set_result(None)
                except InputError as error:
                    future.set_exception(error)

        session.call_soon(run)
        return future

    def act(self, order: Mapping[str, Any], session: Session) -> None:
        """Carry out `{"action": ..., ...}`, or raise InputError."""
        action = str(order.get("action"))
        actions: dict[str, Callable[[], None]] = {
            "pause": self._pause,
            "resume": partial(self._resume, session, None),
            "step": partial(self._resume, session, "tick"),
            "next": partial(self._resume, session, "change"),
            "speed": lambda: self._set_speed(session, order.get("value")),
            "breakpoint": lambda: self._set_breakpoint(
                session, str(order.get("node")), bool(order.get("on"))
            ),
            "fault": lambda: self._inject(session, str(order.get("kind")), order.get("seconds")),
            "drive": partial(self._drive, order),
            "tune": lambda: self._tune(session, str(order.get("setting")), str(order.get("value"))),
        }
        if action not in actions:
            raise InputError.at("action", f"unknown action '{action}'; {suggest(action, [*actions, 'stop'])}")
        actions[action]()

    def _drive(self, order: Mapping[str, Any]) -> None:
        if self._pad is None:
            raise InputError.at("drive", "only missiontree teleop takes orders to drive")
        self._pad.take(order)

    def _pause(self, at: Node | None = None) -> None:
        self._stepping, self._stopped_at = None, at
        if self.session:
            self.session.pause()

    def _resume(self, session: Session, stepping: Literal["tick", "change"] | None) -> None:
        self._stepping, self._stopped_at = stepping, None
        session.resume()

    def _set_speed(self, session: Session, value: Any) -> None:
        if not isinstance(session.clock, SimClock):
            raise InputError.at("speed", "connected devices run in real time")
        try:
            speed = to_number(value, "")
        except ValueError as error:
            raise InputError.at("speed", str(error)) from None
        if not 1 / 10 <= speed <= _FASTEST:
            raise InputError.at("speed", f"must be from 0.1 to {_FASTEST:g}")
        session.clock.speed = speed

    def _set_breakpoint(self, session: Session, node_id: str, on: bool) -> None:
        node = next((node for node in nodes_below(session.root) if node.wiring.id == node_id), None)
        if node is None:
            raise InputError.at("breakpoint", f"the tree has no node {node_id}")
        self._breakpoints.pop(node, None)
        node.on_start = None
        if on:
            self._breakpoints[node] = None
            node.on_start = partial(self._break, session, node)

    def _break(self, session: Session, node: Node) -> None:
        self._pause(node)
        # A simulated world freezes before this tick's commands can act; a real gripper would open.
        if not session.virtual_time:
            session.withhold()

    def _is_in_tree(self, node: Any) -> bool:
        """An edit may have removed it."""
        while node.parent is not None and node in node.parent.children:
            node = node.parent
        return self.session is not None and node is self.session.root

    def _inject(self, session: Session, kind: str, seconds: Any) -> None:
        session.inject(f"{kind}@{session.context.now:.3f}" + (f"+{seconds}" if seconds else ""))
        session.context.say(f"injected {kind}" + (f" for {seconds} s" if seconds else ""), warning=True)

    def _tune(self, session: Session, setting: str, value: str) -> None:
        session.tune(setting, value)
        session.context.say(f"tuned {setting} to {value}")
