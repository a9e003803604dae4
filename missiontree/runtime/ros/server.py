"""`missiontree serve`: a robot's devices as a ROS node, with the safety gate between ROS and the motors."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from missiontree.config.robot import Robot
from missiontree.core.clock import WallClock
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError, RunFault
from missiontree.core.observation import Observation
from missiontree.drivers import Driver
from missiontree.drivers.ros.device_publisher import DevicePublisher
from missiontree.drivers.ros.driver import RosDriver
from missiontree.drivers.ros.encoding import ENCODERS
from missiontree.drivers.ros.node import RosNode
from missiontree.runtime.rig import Rig
from missiontree.runtime.ros.command_topics import TrajectoryTopic, VelocityTopic
from missiontree.runtime.ros.diagnostics import OK, WARN, Diagnostics, status
from missiontree.runtime.signals import Interrupts
from missiontree.safety.gate import SafetyGate
from missiontree.skills.arm.feedback import why_silent

_log = logging.getLogger("missiontree")


class Server:
    """Call `run`; or, to turn the loop by hand, `open`, `step` and `close`."""

    def __init__(self, robot: Robot, drivers: Sequence[Driver]) -> None:
        for driver in drivers:
            if isinstance(driver, RosDriver):
                message = "that device is on ROS already; serve only simulated or serial ones"
                raise InputError.at(f"connection '{driver.connections[0]}'", message)
        self.rig = Rig(drivers)
        self.rig.watch_stops()
        self.served = sorted(self.rig.devices & {"base", *ENCODERS})
        self.commands = Commands()
        self._robot = robot
        self._node: RosNode | None = None
        self._objection = ""

    def run(self, on_ready: Callable[[], None]) -> None:
        """Serve until a signal comes."""
        interrupts, clock = Interrupts(), WallClock()
        with interrupts.installed():
            try:
                self.open()
                on_ready()
                clock.start()
                while not interrupts.received:
                    self.step(clock.now())
                    clock.wait_for_tick(self._robot.period)
            finally:
                self.close()

    def open(self) -> None:
        robot, devices = self._robot, self.rig.devices
        node = self._node = RosNode("missiontree_robot")
        self._gate = SafetyGate(robot, devices)
        self.rig.open()
        self._publisher = DevicePublisher(node, robot, devices, simulated=self.rig.simulator is not None)
        self._diagnostics = Diagnostics(node, robot.name, devices)
        self._base = VelocityTopic(node, robot) if "base" in devices else None
        self._arm = TrajectoryTopic(node, robot) if "arm" in devices else None

    def step(self, now: float) -> None:
        assert self._node is not None
        observation = self._gate.clean(self.rig.observe(now))
        self._node.poll()
        before = self._objection
        try:
            self.commands = self._gate.admit(self._requests(observation), observation)
            self._objection = self._gate.objection
        except RunFault as fault:  # it would end a mission; a server stands until the device is back
            self.commands, self._objection = Commands(), fault.reason
            if before != fault.reason:
                _log.warning("%s; the robot stands", fault)
        self.rig.send(self.commands)
        self._publisher.publish(observation)
        self._diagnostics.publish_if_due(observation, self._statuses)

    def close(self) -> None:
        """Raises RunFault if the odometry never shows the stop."""
        errors = self.rig.stop()
        still_moving = self.rig.confirm_stop()
        errors += self.rig.close()
        node, self._node = self._node, None
        if node is not None:
            node.release()
        for error in errors:
            _log.warning("while stopping: %s", error)
        if still_moving:
            raise still_moving

    def _requests(self, observation: Observation) -> dict[str, Any]:
        requests: dict[str, Any] = {}
        if self._base is not None:
            requests["base"] = self._base.request(observation.time)
        if self._arm is not None:
            measured = None if why_silent(observation, self._robot.safety.stale_after) else observation.arm
            requests["arm"] = self._arm.request(observation.time, measured, self.commands.arm)
        return requests

    def _statuses(self) -> Iterator[Any]:
        yield status("safety gate", WARN if self._objection else OK, self._objection or "no objection")
