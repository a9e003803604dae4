"""An emulated lidar and its driver's dialect, wired together with no port and no clock."""

import numpy as np

from missiontree.config.lidar_models import LIDAR_MODELS
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.scan import Scan
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.simulation.emulators.firmware import Body
from missiontree.simulation.emulators.lidars import LIDAR_FIRMWARES
from missiontree.simulation.registry import make_simulator
from missiontree.simulation.sharing import SensorValues

TURN = 0.01  # s


class Pair:
    def __init__(self, model: str, world: World, lidar: dict | None = None, **hardware: object) -> None:
        self.model = LIDAR_MODELS[model]
        robot = Robot.model_validate({"lidar": {"noise": 0, **(lidar or {})}, "hardware": hardware})
        setup = DriverSetup(robot, world)
        self.simulator = make_simulator(setup)
        self.rng = np.random.default_rng(1)
        body = Body(robot, senses=SensorValues(pose=self.simulator.pose))
        self.firmware = LIDAR_FIRMWARES[self.model.driver](body, self.model, self.simulator.scene, self.rng)
        self.dialect = make_drivers([f"lidar={self.model.driver}:never_opened"], setup)[0].link.dialect
        self.now = 0.0
        self.damage = bytes

    def exchange(self) -> bytes:
        """One turn of the link. Returns what reaches the host, which has yet to hear it."""
        self.now += TURN
        request, understood = self.dialect.prompt(self.now, False), self.dialect.baud == self.model.baud
        sent = self.firmware.turn(request if understood else b"", self.now)
        return self.damage(sent) if understood else self.rng.bytes(len(sent))

    def scans(self, seconds: float, most: int = 10**9) -> list[Scan]:
        scans, end = [], self.now + seconds
        while self.now < end and len(scans) < most:
            if (data := self.exchange()) and self.dialect.hear(data, self.now):
                scans.append(self.dialect.readings["scan"])
        return scans

    def started(self) -> "Pair":
        assert self.scans(12, most=1), "no scan came"
        return self
