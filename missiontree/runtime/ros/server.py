"""`missiontree serve`: a robot's devices as a ROS node, with the safety gate between ROS and the motors."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any

from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.clock import Clock, WallClock
from missiontree.core.errors import InputError, RunFault
from missiontree.drivers import Driver
from missiontree.drivers.ros.device_publisher import DevicePublisher
from missiontree.drivers.ros.driver import RosDriver
from missiontree.drivers.ros.encoding import ENCODERS
from missiontree.drivers.ros.node import RosNode
from missiontree.runtime.loop import ControlLoop, Tick
from missiontree.runtime.rig import Rig
from missiontree.runtime.ros.command_topics import TrajectoryTopic, VelocityTopic
from missiontree.runtime.ros.diagnostics import OK, WARN, Diagnostics, status
from missiontree.runtime.ros.zone_keeper import ZoneKeeper
from missiontree.skills.arm.feedback import why_silent

_log = logging.getLogger("missiontree")


class Server(ControlLoop[None]):
    """The control loop with ROS topics doing the thinking. Call `run`; or `open`, `step` by hand and `close`."""

    def __init__(
        self, robot: Robot, drivers: Sequence[Driver], clock: Clock | None = None, world: World | None = None
    ) -> None:
        """The gate keeps to the zones of `world`."""
        for driver in drivers:
            if isinstance(driver, RosDriver):
                message = "that device is on ROS already; serve only simulated or serial ones"
                raise InputError.at(f"connection '{driver.connections[0]}'", message)
        super().__init__(robot, Rig(drivers), clock or WallClock())
        self.served = sorted(self.rig.devices & {"base", *ENCODERS})
        self.commands = self.gate.idle
        self._robot = robot
        self._node: RosNode | None = None
        self._objection = self._fault = ""
        self.zones: ZoneKeeper | None = None
        if world and world.site.zones and self.gate.base:
            self.zones = ZoneKeeper(world, robot, self.rig.devices)
            self.gate.base.zones = self.zones.gate

    def run(self, on_ready: Callable[[], None]) -> None:
        """Serve until a signal comes."""
        with self.interrupts.installed(), closing(self), suppress(KeyboardInterrupt):
            self.open()
            on_ready()
            while self.step():
                pass

    def open(self) -> None:
        robot, devices = self._robot, self.rig.devices
        node = self._node = RosNode("missiontree_robot")
        self._open_devices()
        self._publisher = DevicePublisher(node, robot, devices, simulated=self.rig.simulated)
        self._diagnostics = Diagnostics(node, robot.name, devices, self.gate.sensors)
        self._base = VelocityTopic(node, robot) if "base" in devices else None
        self._arm = TrajectoryTopic(node, robot) if "arm" in devices else None
        self.clock.start()

    def close(self) -> None:
        """Raises RunFault if the odometry never shows the stop."""
        stop = self._stop_and_close()
        if self.zones:
            self.zones.close()
        node, self._node = self._node, None
        if node is not None:
            node.release()
        for error in stop.errors:
            _log.warning("while stopping: %s", error)
        if stop.still_moving:
            raise stop.still_moving

    def _sense(self, tick: Tick) -> None:
        assert self._node is not None
        self._node.poll()
        self._fault = ""
        if self.zones:
            self.zones.sense(tick.observation)

    def _survives(self, error: Exception, tick: Tick) -> bool:
        """A fault would end a mission; a server stands until the device is back."""
        if not isinstance(error, RunFault):
            return False
        self._fault = error.reason
        if self._objection != error.reason:
            _log.warning("%s; the robot stands", error)
        return True

    def _report(self, tick: Tick) -> None:
        self.commands, self._objection = tick.commands, self._fault or self.gate.objection
        self._publisher.publish(tick.observation)
        self._diagnostics.publish_if_due(self._statuses)

    def _think(self, tick: Tick) -> dict[str, Any]:
        observation = tick.observation
        requests: dict[str, Any] = {}
        if self._base is not None:
            requests["base"] = self._base.request(observation.time)
        if self._arm is not None:
            measured = None if why_silent(observation, self._robot.safety.stale_after) else observation.arm
            requests["arm"] = self._arm.request(observation.time, measured, self.commands.arm)
        return requests

    def _statuses(self) -> Iterator[Any]:
        yield status("safety gate", WARN if self._objection else OK, self._objection or "no objection")
        if self.zones:
            yield status("zones", WARN if self.zones.doubt else OK, self.zones.doubt or "kept to")
