"""What a base or an arm would make of the bytes that are sent in search of a lidar."""

import functools
import operator
import re

import numpy as np
import pytest

from missiontree.core.errors import RunFault
from missiontree.drivers.roarm.lines import poll_line
from missiontree.tools import discovery
from tests.drivers.rigging import drivers, robot

BOARD_BAUD = 115_200
BANNER = b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET)\r\n"


def as_received(data, baud, phase):
    """By a board's UART, which samples each bit at `phase` of its length. It keeps badly framed bytes too."""
    bits = [bit for byte in data for bit in (0, *(byte >> at & 1 for at in range(8)), 1)]

    def level(at):
        return bits[int(at)] if at < len(bits) else 1

    received, ready, length = [], 0.0, baud / BOARD_BAUD
    for edge in range(len(bits)):
        if edge >= ready and not bits[edge] and (not edge or bits[edge - 1]):
            received.append(sum(level(edge + (1 + at + phase) * length) << at for at in range(8)))
            ready = edge + (9 + phase) * length
    return bytes(received)


def dangers(received):
    wheeltec = [
        frame
        for frame in re.findall(rb"(?=(\x7b.{9})\x7d)", received, re.DOTALL)
        if not functools.reduce(operator.xor, frame)
    ]
    rosmaster = re.findall(rb"\xff\xfc[\x04-\x28][^\x50]", received)  # any function but a request
    # An arm lets go at a line that is JSON but has no code.
    lines = received.replace(poll_line(), b"").split(b"\n")
    arm = [line for line in lines if re.match(rb"""\s*[-+.\d"'\[{tfn/]""", line)]
    return wheeltec + rosmaster + re.findall(rb"\x55\xaa", received) + arm


def probes(monkeypatch, *heard):
    """The baud rate and the bytes of each step on a port that gives `heard` and then nothing."""
    steps, answers = [], iter(heard)

    def hear(port, baud, seconds, request=b"", enough=None):
        steps.append((baud, request))
        return next(answers, b"")

    monkeypatch.setattr(discovery, "_hear", hear)
    monkeypatch.setattr(discovery.Roarm, "ready_within", 0.01)
    monkeypatch.setattr(discovery.time, "monotonic", lambda: len(steps) / 1000)
    with pytest.raises(RunFault):
        discovery._listened_to(type("Port", (), {})())
    monkeypatch.undo()
    return steps


def test_the_model_of_a_board_sees_what_is_dangerous():
    for frame in ("7B 00 00 00 C8 00 00 00 00 B3 7D", "FF FC 0A 12 01", "55 AA 0F", b'"T":105}\n'.hex()):
        assert dangers(as_received(bytes.fromhex(frame), BOARD_BAUD, 0.5))


@pytest.mark.parametrize("sender", ["doctor", "rplidar", "ldrobot", "ydlidar", "leishen"])
def test_no_probe_at_any_rate_reads_as_a_command(sender, monkeypatch):
    """A lidar's driver may have been given the wrong port."""
    if sender == "doctor":
        sent = probes(monkeypatch)
    else:
        dialect = drivers(robot("rover"), f"lidar={sender}:never_opened")[0].link.dialect
        sent = [(dialect.prompt(now, False), dialect.baud)[::-1] for now in np.arange(0, 12, 0.02).tolist()]
    assert any(request for _, request in sent)
    for phase in (0.4, 0.45, 0.5, 0.55, 0.6):
        assert dangers(b"".join(as_received(request, baud, phase) for baud, request in sent)) == []


@pytest.mark.parametrize("late", [0, 1])
def test_an_arm_that_starts_is_only_polled_and_only_after_a_silence(late, monkeypatch):
    steps = probes(monkeypatch, *late * [b""], BANNER, b"homing")[late + 1 :]
    assert {baud for baud, _ in steps} == {BOARD_BAUD}
    assert [request for _, request in steps[:2]] == [b"", b""]
    assert {request for _, request in steps[2:]} == {2 * poll_line()}
