"""LDROBOT's LD06, LD19, STL-19P and LD14P, and Oradar's MS200. One packet layout, and none says its model."""

from __future__ import annotations

from functools import reduce

import numpy as np

from missiontree.config.lidar_models import LidarModel
from missiontree.config.robot import Robot
from missiontree.drivers.lidar.decoder import PacketDecoder, Samples, rows_of, spread
from missiontree.drivers.lidar.dialect import COVERED, GLANCE, SPIN_UP, STALLED, LidarDialect, Script

_SIZES = {0x2C: 47, 0xE0: 4, 0x0F: 23}  # by the second byte: samples, health, and the maker's details
_TROUBLES = {1: STALLED, 2: COVERED, 3: STALLED}
START = {
    "ld14p": bytes.fromhex("54 A0 04 00 00 00 00 5E"),
    "ms200": bytes.fromhex("A5 F5 A2 C1 01 81 B3 31 F2"),
}
_STOP = {
    "ld14p": bytes.fromhex("54 A1 04 00 00 00 00 4A"),
    "ms200": bytes.fromhex("A5 F5 A2 C1 01 80 B2 31 F2"),
}
_BETWEEN_COMMANDS = 0.05  # s
_LD14P_TURNS = (5.0, 7.5)  # a second; the others make 10
_CRC_TABLE = [
    reduce(lambda crc, _: (crc << 1 & 0xFF) ^ (0x4D if crc & 0x80 else 0), range(8), byte)
    for byte in range(256)
]


class LdrobotDecoder(PacketDecoder):
    marker, header = b"\x54", 2

    def __init__(self, model: str = "ld19") -> None:
        super().__init__()
        self.turns = 0.0  # a second, as the device reports
        self._triangulates = model == "ld14p"

    def size_of(self, header: bytes) -> int:
        return _SIZES.get(header[1], 0)

    def is_sound(self, packet: bytes) -> bool:
        crc = 0
        for byte in packet:
            crc = _CRC_TABLE[crc ^ byte]
        return not crc

    def samples_in(self, packets: list[bytes]) -> Samples | None:
        for packet in packets:
            if packet[1] == 0xE0:
                self.trouble = _TROUBLES.get(packet[2], "")
        if not (packets := [packet for packet in packets if packet[1] == 0x2C]):
            return None
        rows = rows_of(packets)
        words = (rows[:, :-1] + 256 * rows[:, 1:]).astype(np.float64)  # the one that begins at each byte
        self.turns = words[-1, 2] / 360
        samples = spread(words[:, 4] / 100, words[:, 42] / 100, words[:, 6:42:3])
        if samples and self._triangulates:
            distance = samples.millimetres
            parallax = -np.degrees(np.arctan((0.11923 * distance - 18.975571) / (distance + 5.9)))
            return samples._replace(parallax=np.where(distance > 0, parallax, 0.0))
        return samples


class Ldrobot(LidarDialect):
    family = "ldrobot"

    def candidates(self, robot: Robot, baud: int | None) -> list[LidarModel]:
        return super().candidates(robot, baud)[:1]

    def start(self) -> Script:
        decoder = self.decoder = LdrobotDecoder(self.model.name)
        named = self.hardware.lidar_model
        if not (yield from self.samples_within(GLANCE)):
            # An earlier run may have left it in standby.
            for model, command in START.items():
                if model == named or not (named or self.heard):
                    yield command
                    yield from self.wait(_BETWEEN_COMMANDS)
            if not (yield from self.samples_within(SPIN_UP)):
                return False
        if not named and _LD14P_TURNS[0] < decoder.turns < _LD14P_TURNS[1]:
            self.caveat = (
                f"it makes {decoder.turns:.0f} turns a second, as an LD14P does, whose angles need a correction; "
                "set hardware.lidar_model to ld14p, or to what it is"
            )
        return True

    @property
    def model_name(self) -> str:
        return self.hardware.lidar_model or "an LD06, an LD19 or their like"

    def parting(self) -> list[bytes]:
        return [_STOP[self.model.name]] if self.model.name in _STOP else []
