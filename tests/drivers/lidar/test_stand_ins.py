"""Every model's driver against packets that are built here from the makers' layouts, without the emulators.

The stand-ins answer as little as they can, and like a pseudo-terminal they ignore the baud rate.
"""

import itertools
import operator
import struct
from functools import partial, reduce

import numpy as np
import pytest

from benchmarks._wire import Wire
from missiontree.config.lidar_models import LIDAR_MODELS
from missiontree.tools.discovery import identify
from tests.drivers.rigging import drivers, robot

TURN = 480  # samples
STEP = 360 / TURN


def ranges(first, count, correction=0.0):
    """Millimetres. A wall stands at 1 m from 80 to 100 degrees clockwise, and nothing else."""
    return [1000 * (80 <= (first + k * STEP + correction) % 360 <= 100) for k in range(count)]


def starts(count):
    return [at * STEP for at in range(0, TURN, count)]


def ldrobot(correction=0.0):
    for first in starts(12):
        packet = struct.pack("<2BHH", 0x54, 0x2C, 3600, round(100 * first))
        packet += b"".join(struct.pack("<HB", each, 200) for each in ranges(first, 12, correction))
        packet += struct.pack("<HH", round(100 * (first + 11 * STEP)), 0)
        crc = 0
        for byte in packet:
            crc ^= byte
            for _ in range(8):
                crc = (crc << 1) ^ 0x14D if crc & 0x80 else crc << 1
        yield packet + bytes([crc])


def leishen(echoes):
    for first in starts(16):
        packet = struct.pack(">3BHH", 0xA5, 0x5A, (58, 108)[echoes - 1], 4166, round(100 * first))
        packet += b"".join(
            struct.pack(">HB", each, 70).ljust(3 * echoes, b"\0") for each in ranges(first, 16)
        )
        packet += bytes(2 * (echoes - 1)) + struct.pack(">H", round(100 * (first + 15 * STEP)))
        yield packet + bytes([sum(packet) % 256])


def ydlidar(intensity):
    for first in starts(40):
        head = [0x55AA, 40 << 8, round(64 * first) << 1 | 1, round(64 * (first + 39 * STEP)) << 1 | 1]
        if intensity:
            words = [word for each in ranges(first, 40) for word in (99, each << 2 | 2)]
        else:
            words = [4 * each for each in ranges(first, 40, -6.76)]
        layout = "<5H" + 40 * ("BH" if intensity else "H")
        yield struct.pack(layout, *head, reduce(operator.xor, head + words), *words)


def standard():
    for angle in starts(1):
        yield struct.pack(
            "<BHH", 0x3E if angle else 0x3D, round(64 * angle) << 1 | 1, 4 * ranges(angle, 1)[0]
        )


def capsules(dense):
    for first in starts(40 if dense else 32):
        body = struct.pack("<H", round(64 * first))
        if dense:
            body += struct.pack("<40H", *ranges(first, 40))
        else:  # each is corrected by 0x35 eighths of a degree
            words = [each << 2 | 3 for each in ranges(first, 32, -0x35 / 8)]
            body += b"".join(struct.pack("<HHB", *words[at : at + 2], 0x55) for at in range(0, 32, 2))
        check = reduce(operator.xor, body)
        yield bytes([0xA0 | check & 15, 0x50 | check >> 4]) + body


def info(number):
    return f"A55A 14000000 04 {number:02X}" + 19 * "00"


EXPRESS, SCANNING = "A582 05 0000000000 22", "A55A 05000040 81"
# The model, its packets, its answers (of which the last starts the stream), and what it must be told at the end.
STAND_INS = [
    ("ld19", ldrobot, {}, ""),
    ("ld14p", partial(ldrobot, -5.69), {"54A0 04 00000000 5E": ""}, "54A1 04 00000000 4A"),
    ("ms200", ldrobot, {"A5F5 A2C1 01 81 B3 31F2": ""}, "A5F5 A2C1 01 80 B2 31F2"),
    ("n10", partial(leishen, 1), {}, "A55A55" + 181 * "00" + "0100 FAFB"),
    ("n10p", partial(leishen, 2), {"A55A55" + 181 * "00" + "0101 FAFB": ""}, "0100 FAFB"),
    ("x2", partial(ydlidar, False), {}, ""),
    ("x4", partial(ydlidar, False), {"A590": info(6), "A560": SCANNING}, "A565"),
    ("x4", partial(ydlidar, False), {"A560": SCANNING}, "A565"),
    ("tmini", partial(ydlidar, True), {"A590": info(150), "A560": SCANNING}, "A565"),
    ("tmini", partial(ydlidar, True), {"A560": SCANNING}, "A565"),
    ("tmini", partial(ydlidar, True), {}, "A565"),
    ("a1", standard, {"A550": info(0x18), "A520": SCANNING}, "A525"),
    ("a1", standard, {"A520": SCANNING}, "A525"),
    ("a2", partial(capsules, False), {"A550": info(0x28), EXPRESS: "A55A 54000040 82"}, "A5F0 02 0000 57"),
    ("c1", partial(capsules, True), {EXPRESS: "A55A 54000040 85"}, "A525"),
    ("s2", partial(capsules, True), {"A550": info(0x71), EXPRESS: "A55A 54000040 85"}, "A5A8 02 0000 0F"),
]


@pytest.mark.parametrize(
    ("model", "packets", "answers", "parting"),
    STAND_INS,
    ids=[f"{each[0]}-{len(each[2])}" for each in STAND_INS],
)
def test_a_wall_at_90_degrees_clockwise_is_on_the_right(model, packets, answers, parting):
    machine = robot("rover", hardware={"lidar_model": model} if model in ("ld14p", "ms200") else {})
    dialect = drivers(machine, f"lidar={LIDAR_MODELS[model].driver}:never_opened")[0].link.dialect
    portions = itertools.cycle(np.array_split(np.frombuffer(b"".join(packets()), np.uint8), 5))
    streams = not answers
    for now in np.arange(0, 8, 0.02).tolist():
        request, data = dialect.prompt(now, False), b""
        for known, answer in answers.items():
            if bytes.fromhex(known) in request:
                data, streams = bytes.fromhex(answer), streams or known == [*answers][-1]
        if (data := data or (next(portions).tobytes() if streams else b"")) and dialect.hear(data, now):
            break
    x, y = dialect.readings["scan"].points.T - [[machine.lidar.mount.x], [machine.lidar.mount.y]]
    bearings = np.degrees(np.arctan2(y, x))
    assert (bearings.min(), bearings.max()) == pytest.approx((-100, -80), abs=1.2)
    assert np.hypot(x, y) == pytest.approx(1.0)
    assert (dialect.complaint, dialect.caveat) == ("", "")
    assert bytes.fromhex(parting) in b"".join(dialect.parting())


def test_a_port_that_ignores_the_baud_rate_is_given_none(monkeypatch):
    monkeypatch.setattr("missiontree.tools.discovery._GLANCE", 2.0)  # for a busy machine
    with Wire(b"".join(itertools.islice(ldrobot(), 8))) as wire:
        assert str(identify(wire.path)) == f"lidar=ldrobot:{wire.path}"
