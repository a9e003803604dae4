"""Hosts the tree in py_trees_ros, for its tree watcher, blackboard watcher and viewer.

A snapshot goes out when a status changes, and once a second while feedback does. Watchers are served after
the tick's commands have been sent, and get at most a tenth of the time. An error in serving them costs a
warning. Fast DDS can still hold one tick briefly when it cannot reach a watcher with an answer; rclpy then
warns "failed to send response". They see numbers and poses as they are, and other values as short text or a
placeholder. A py_trees_ros that is missing, older than 2.2 or at odds with py_trees is named, and the run
goes on without watchers.
"""

from __future__ import annotations

import contextlib
import importlib.util
import logging
import re
import time
from collections.abc import Callable, Iterator
from typing import Any

import py_trees
from py_trees.blackboard import Blackboard

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.behaviours.framework.node import nodes_below
from missiontree.core.geometry import Pose
from missiontree.core.values import to_text
from missiontree.runtime.observer import Frame
from missiontree.runtime.result import Result
from missiontree.runtime.ros.node_observer import RosObserver
from missiontree.runtime.session import Session

_log = logging.getLogger("missiontree")
_OLDEST = (2, 2)  # the first py_trees_ros that takes a node
_KNOWN_PAIR = "py_trees_ros 2.4.0 with py_trees 2.6 is known to work"
_WITHOUT = "so the tree watchers will not find this run; the rest of ROS works"
_FEEDBACK_PERIOD = 1.0  # s; py_trees_ros alone would publish only when a status changes
_TIME_SHARE = 0.1  # of the loop's time, at most, goes to watchers
_TO_SUBSCRIBE = 10.0  # s that a blackboard watcher gets between opening its stream and subscribing to it
_LONGEST_TEXT = 500
_MOST_ITEMS = 50


class RosWatchers(RosObserver):
    """py_trees_ros publishes inside the tick and lets errors through. Here it does so after the commands
    have gone out, within a share of the time, and sees only harmless stand-ins for the blackboard's values.
    """

    _tree: Any = None

    def start(self, session: Session) -> None:
        super().start(session)
        known = [*self.node.rclpy.services]
        tree = _host(self.node.rclpy)
        if tree is None:
            return
        for service in self.node.rclpy.services:
            if service not in known:
                service.callback = self._guarded(service.callback)
        handlers = tree.post_tick_handlers
        # Only the handler that times the tick stays in it.
        tree.post_tick_handlers = [each for each in handlers if "statistics" in each.__name__]
        self._publishers = [each for each in handlers if each not in tree.post_tick_handlers]
        self._tree, tree.root, session.tick_tree = tree, session.root, self._tick_tree
        self._changed = False
        self._rest_until = self._feedback_due = 0.0
        self._feedback: list[str] = []  # of every node, as last published
        self._opened: dict[Any, float] = {}  # when each blackboard stream was first seen

    def tick(self, frame: Frame) -> None:
        if self._tree is not None and not frame.paused:
            self._changed |= self._tree.snapshot_visitor.changed
            self.idle()

    def idle(self) -> None:
        if self._tree is not None and time.monotonic() >= self._rest_until:
            self._publish()

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        if self._tree is not None and self._changed:
            self._publish()
        super().finish(result, events)

    def _tick_tree(self) -> None:
        self._tree.root = self.session.root  # a live edit replaces it
        self._tree.tick()

    def _guarded(self, callback: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def answer(request: Any, response: Any) -> Any:
            with self._shielded():
                return callback(request, response)
            return response

        return answer

    def _publish(self) -> None:
        tree = self._tree
        if tree.root.tip() is None:
            return
        exchange, began = tree.blackboard_exchange, time.monotonic()
        if not tree.snapshot_streams and not exchange.views:
            return
        # py_trees_ros closes a stream that has no subscriber, which at 20 ticks a second is every new one.
        self._opened = {view: self._opened.get(view, began) for view in exchange.views}
        waiting = [
            view
            for view, opened in self._opened.items()
            if began - opened < _TO_SUBSCRIBE and not view.publisher.get_subscription_count()
        ]
        exchange.views[:] = [view for view in exchange.views if view not in waiting]
        with self._shielded():
            feedback = [node.feedback_message for node in nodes_below(tree.root)]
            if self._changed or (began >= self._feedback_due and feedback != self._feedback):
                self._changed, self._feedback, self._feedback_due = True, feedback, began + _FEEDBACK_PERIOD
            tree.snapshot_visitor.changed, self._changed = self._changed, False
            for publish in self._publishers:
                publish(tree)
        exchange.views += waiting
        self._rest_until = began + (time.monotonic() - began) / _TIME_SHARE

    @contextlib.contextmanager
    def _shielded(self) -> Iterator[None]:
        storage, activity = Blackboard.storage, Blackboard.activity_stream
        feedback = {node: node.feedback_message for node in nodes_below(self.session.root)}
        try:
            Blackboard.storage = {key: _stand_in(value) for key, value in storage.items()}
            for item in activity.data if activity else ():
                item.previous_value = _stand_in(item.previous_value)
                item.current_value = _stand_in(item.current_value)
            for node, message in feedback.items():  # a message's field takes nothing but text
                node.feedback_message = str(_stand_in(message))
            yield
        except Exception as error:
            self.node.warn_once("watchers", f"a watcher could not be served: {error!r}")
        finally:
            Blackboard.storage = storage
            for node, message in feedback.items():
                node.feedback_message = message


def _host(node: Any) -> Any:
    """An empty py_trees_ros tree with its services on `node`, or None after a warning."""
    if importlib.util.find_spec("py_trees_ros") is None:
        _log.warning("py_trees_ros is not installed, %s. Install ros-$ROS_DISTRO-py-trees-ros", _WITHOUT)
        return None
    version = "(version unknown)"
    try:
        import py_trees_ros

        version = getattr(py_trees_ros, "__version__", version)
        if () < tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST:
            raise ValueError("it is too old")
        # The mission's nodes are set up already, and `setup` would do that again.
        tree = py_trees_ros.trees.BehaviourTree(py_trees.behaviours.Success("placeholder"))
        tree.setup(node=node)
    except Exception as error:
        pair = f"py_trees_ros {version} does not work with py_trees {py_trees.version.__version__}"
        _log.warning("%s (%r), %s. %s", pair, error, _WITHOUT, _KNOWN_PAIR)
        return None
    return tree


def _stand_in(value: Any) -> Any:
    """py_trees_ros copies, pickles and searches values without end; an array is enough to break it."""
    if value is None or type(value) in (bool, int, float, Pose):
        return value
    with contextlib.suppress(Exception):
        size = len(value) if isinstance(value, list | tuple | dict) else getattr(value, "size", 0)
        if size > _MOST_ITEMS:
            return f"<{type(value).__name__} of {len(value)}>"
        return to_text(value)[:_LONGEST_TEXT].encode(errors="replace").decode()
    return f"<{type(value).__name__}>"
