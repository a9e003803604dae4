"""Which protocol some bytes from a serial port are in."""

from __future__ import annotations

from collections.abc import Sized
from typing import NamedTuple

from missiontree.drivers.lidar.ldrobot import LdrobotDecoder
from missiontree.drivers.lidar.leishen import LeishenDecoder
from missiontree.drivers.lidar.rplidar import CapsuleDecoder, StandardDecoder
from missiontree.drivers.lidar.ydlidar import YdlidarDecoder
from missiontree.drivers.roarm.protocol import read_feedback
from missiontree.drivers.stm32 import rosmaster, wheeltec
from missiontree.drivers.stm32.framing import Parser, TeamEnvelope

_STANDARD_SAMPLES = 100  # in a row; they have no checksum


class Speaker(NamedTuple):
    device: str
    driver: str


def speaker_of(sample: bytes) -> Speaker | None:
    """Most checks are one byte long, so it takes several frames. The weakest checks come last."""
    frames: list[tuple[str, str, Sized, int]] = [
        ("base", "stm32", Parser(TeamEnvelope()).feed(sample), 1),
        ("arm", "roarm", [*filter(None, map(read_feedback, sample.splitlines()))], 2),
        ("lidar", "ldrobot", [each for each in LdrobotDecoder().packets(sample) if each[1] == 0x2C], 3),
        *(("lidar", "leishen", LeishenDecoder(model).packets(sample), 2) for model in ("n10", "n10p")),
        *(("lidar", "ydlidar", YdlidarDecoder(model).packets(sample), 2) for model in ("x4", "tmini")),
        ("lidar", "rplidar", CapsuleDecoder(dense=False).packets(sample), 4),
        ("base", "rosmaster", Parser(rosmaster.FROM_BOARD).feed(sample), 2),
        ("base", "wheeltec", Parser(wheeltec.FROM_BOARD).feed(sample), 2),
    ]
    for device, driver, found, needed in frames:
        if len(found) >= needed:
            return Speaker(device, driver)
    standard = StandardDecoder().feed(sample)
    return Speaker("lidar", "rplidar") if standard and len(standard.rotor) >= _STANDARD_SAMPLES else None
