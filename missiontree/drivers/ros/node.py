"""The run's one ROS node. It has no thread: callbacks run inside `poll`, on the control loop's."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from missiontree.core.errors import InputError
from missiontree.drivers.ros.geometry import time_message
from missiontree.drivers.ros.stamps import RobotClock

_log = logging.getLogger("missiontree")
_POLL_BUDGET = 0.01  # s; a flood of messages must not hold up the tick
_NAP = 0.005  # s between polls while waiting
_FLUSH = 0.5  # s that closing waits for each publisher's last message to arrive
_shared = threading.local()


class RosNode:
    """It reads `--ros-args` from the command line, and leaves signals and rclpy's default context alone."""

    def __init__(self, name: str) -> None:
        self._context = _new_context()
        self.rclpy = rclpy.create_node(name, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.rclpy)
        self.uses_sim_time = self.rclpy.get_parameter("use_sim_time").value is True
        self.wanted = False  # someone outside awaits the loop, so a wait for simulated time should end
        self.robot_clock = RobotClock()
        self._epoch = 0.0 if self.uses_sim_time else self.ros_time() - time.monotonic()
        self._users = 1
        self._warned: set[str] = set()
        self._reliable: list[Any] = []

    @classmethod
    def shared(cls) -> RosNode:
        """The node of the run on this thread, for its driver, leaves and host. Each must `release` it."""
        node: RosNode | None = getattr(_shared, "node", None)
        if node is not None and node._users:
            node._users += 1
            return node
        _shared.node = node = cls("missiontree")
        return node

    @staticmethod
    def check_arguments() -> None:
        """Raise InputError now if a node could not be made later."""
        _new_context().try_shutdown()

    def release(self) -> None:
        self._users -= 1
        if self._users:
            return
        for publisher in self._reliable:
            publisher.wait_for_all_acked(Duration(seconds=_FLUSH))
        self._executor.shutdown(timeout_sec=0)
        self.rclpy.destroy_node()
        self._context.try_shutdown()

    def publisher(
        self, kind: Any, topic: str, *, latched: bool = False, depth: int = 1, flushed: bool = False
    ) -> Any:
        """A reliable one, which suits every subscriber. The last `flushed` message outlives the run."""
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        publisher = self.rclpy.create_publisher(kind, topic, QoSProfile(depth=depth, durability=durability))
        if flushed:
            self._reliable.append(publisher)
        return publisher

    def full_name(self, topic: str) -> str:
        """After the namespace and remapping."""
        return str(self.rclpy.resolve_topic_name(topic))

    def stamp(self) -> Any:
        return self.rclpy.get_clock().now().to_msg()

    def robot_stamp(self) -> Any:
        """Now by the robot's clock, which is what its controllers judge a command's age by; else by ours."""
        now = self.robot_clock.at(self.arrival_time())
        return self.stamp() if now is None else time_message(now)

    def arrival_time(self) -> float:
        """The steady time, counted so that it was the ROS time when this node was made."""
        return self._epoch + self.steady_time()

    def ros_time(self) -> float:
        """The time that headers are stamped with."""
        return float(self.rclpy.get_clock().now().nanoseconds / 1e9)

    def steady_time(self) -> float:
        """For ages: simulated time where that is in use, and otherwise one that is never set back."""
        return self.ros_time() if self.uses_sim_time else time.monotonic()

    def poll(self) -> None:
        """Run the callbacks of whatever has arrived. One that raises costs a warning, not the run."""
        deadline = time.monotonic() + _POLL_BUDGET
        while self._serve_each_once() and time.monotonic() < deadline:
            pass

    def wait(self, until: Callable[[], object], seconds: float) -> bool:
        """Poll until `until()` is true, for at most `seconds` of the host's time. Never inside a tick."""
        deadline = time.monotonic() + seconds
        while True:
            self.poll()
            if until():
                return True
            if time.monotonic() >= deadline:
                return False
            time.sleep(_NAP)

    def warn_once(self, subject: str, text: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            _log.warning("%s", text)

    def _serve_each_once(self) -> bool:
        served = False
        while True:
            try:
                handler, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                return served
            served = True
            handler()
            if (error := handler.exception()) is not None:
                self.warn_once(type(error).__name__, f"a ROS callback failed: {error!r}")


def _new_context() -> Any:
    context = rclpy.Context()
    try:
        rclpy.init(context=context, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError.at("--ros-args", f"ROS cannot start: {str(error).splitlines()[0]}") from None
    return context
