"""The drivers of the four families of lidars."""

from __future__ import annotations

from typing import ClassVar

from missiontree.core.commands import Commands
from missiontree.drivers.lidar.dialect import LidarDialect
from missiontree.drivers.lidar.ldrobot import Ldrobot
from missiontree.drivers.lidar.leishen import Leishen
from missiontree.drivers.lidar.rplidar import Rplidar
from missiontree.drivers.lidar.ydlidar import Ydlidar
from missiontree.drivers.link.driver import SerialDriver


class LidarDriver(SerialDriver):
    """The rotor runs from `open` to `close`."""

    serves = {"lidar": ()}
    speaks: ClassVar[type[LidarDialect]]

    def make_dialect(self) -> LidarDialect:
        return self.speaks(self.robot, self.address.baud if self.address.names_baud else None)

    def write(self, commands: Commands) -> None:
        """A lidar takes none."""


class RplidarDriver(LidarDriver):
    speaks = Rplidar


class LdrobotDriver(LidarDriver):
    speaks = Ldrobot


class YdlidarDriver(LidarDriver):
    speaks = Ydlidar


class LeishenDriver(LidarDriver):
    speaks = Leishen
