"""Slamtec's RPLIDAR A1, A2, C1 and S2: standard, express and dense scans, and the motor."""

from __future__ import annotations

import re
import struct

import numpy as np

from missiontree.config.lidar_models import LIDAR_MODELS, LidarModel, models_of
from missiontree.config.robot import Robot
from missiontree.drivers.lidar.decoder import WIDEST_PACKET, Decoder, PacketDecoder, Samples, rows_of, xor_of
from missiontree.drivers.lidar.dialect import GLANCE, SPIN_UP, STALLED, LidarDialect, Script

STOP, RESET, INFO, HEALTH, SCAN = b"\xa5\x25", b"\xa5\x40", b"\xa5\x50", b"\xa5\x52", b"\xa5\x20"
INFO_ANSWER, INFO_SIZE = bytes.fromhex("A5 5A 14 00 00 00 04"), 20
_HEALTH_ANSWER = bytes.fromhex("A5 5A 03 00 00 00 06")
_STANDARD, _EXPRESS, _DENSE = 0x81, 0x82, 0x85
_SCAN_ANSWER = re.compile(rb"\xa5\x5a.\x00\x00\x40(.)", re.DOTALL)
_EXPRESS_SCAN, _SET_PWM, _SET_RPM = 0x82, 0xF0, 0xA8
_SERIES = {1: "a1", 2: "a2", 4: "c1", 7: "s2"}  # by the high half of the model byte
_MOTOR = {"a2": _SET_PWM, "s2": _SET_RPM}  # DTR runs the A1's, and the C1 runs its own
_USUAL_SPEED = 600  # as PWM, and as turns a minute
_PROTECTED = 2  # the health of a device that refuses to scan until it is reset
_CAPSULE = re.compile(rb"[\xa0-\xaf](?:[\x50-\x5f]|\Z)")
_IN_STEP = 10  # samples in a row; a quarter of all places pass the check bits by chance
_JITTER = 12.0  # degrees between two samples


def _request(command: int, payload: bytes) -> bytes:
    covered = bytes([0xA5, command, len(payload)]) + payload
    return covered + bytes([xor_of(covered)])


class StandardDecoder(Decoder):
    """Five bytes a sample and no checksum, so a sample counts only within a run of plausible ones."""

    def feed(self, data: bytes) -> Samples | None:
        stream = self.pending + data
        places = len(stream) - 5 * _IN_STEP + 1  # at which a whole run could begin
        if places < 1:
            self.pending = stream
            return None
        raw = np.frombuffer(stream, np.uint8).astype(np.int64)
        words = raw[:-1] + 256 * raw[1:]
        angles = (words[1:-2] >> 1) / 64
        sound = ((raw[:-4] ^ raw[:-4] >> 1) & raw[1:-3] & 1 == 1) & (angles <= 360)
        steps = (angles[5:] - angles[:-5] + 180) % 360 - 180
        linked = sound[5:] & sound[:-5] & (np.abs(steps) < _JITTER)
        runs = np.logical_and.reduce([linked[at : at + places] for at in range(0, 5 * _IN_STEP - 5, 5)])
        chosen, end = [], 0
        for at in np.flatnonzero(runs).tolist():
            if at >= end:
                chosen.append(at)
                end = at + 5
        self.pending = stream[max(end, places) :]
        return Samples(angles[chosen], words[3:][chosen] / 4) if chosen else None


class CapsuleDecoder(PacketDecoder):
    """Express or dense. A capsule's samples reach to the next one's angle, so decoding lags by one."""

    header = 2

    def __init__(self, dense: bool) -> None:
        super().__init__()
        self._dense = dense
        self._last: list[bytes] = []
        self._span = WIDEST_PACKET  # degrees of a capsule, lately

    def find(self, stream: bytes, start: int) -> int:
        found = _CAPSULE.search(stream, start)
        return found.start() if found else -1

    def size_of(self, header: bytes) -> int:
        return 84

    def is_sound(self, packet: bytes) -> bool:
        return xor_of(packet[2:]) == packet[0] & 15 | (packet[1] & 15) << 4

    def samples_in(self, packets: list[bytes]) -> Samples | None:
        rows, self._last = rows_of(self._last + packets), packets[-1:]
        starts = (rows[:, 2] + 256 * (rows[:, 3] & 0x7F)) / 64
        spans = np.diff(starts) % 360
        restarted = (rows[1:, 3] >= 0x80).tolist()
        whole = [
            self._is_next(span) and not anew for span, anew in zip(spans.tolist(), restarted, strict=True)
        ]
        if not any(whole):
            return None
        body, count = rows[:-1][whole, 4:], 40 if self._dense else 32
        rotor = (starts[:-1][whole, None] + spans[whole, None] * (np.arange(count) / count)).ravel()
        behind = 2 * float(spans[whole][-1])
        if self._dense:
            return Samples(rotor, (body[:, ::2] + 256.0 * body[:, 1::2]).ravel(), behind=behind)
        groups = body.reshape(-1, 5)
        words = groups[:, 0:4:2] + 256 * groups[:, 1:4:2]
        eighths = 16 * (words & 3) + (groups[:, 4:] >> np.array((0, 4)) & 15)
        return Samples(rotor, (words >> 2).ravel().astype(np.float64), eighths.ravel() / -8, behind)

    def _is_next(self, span: float) -> bool:
        """Where a capsule was lost, the one before it would be stretched over both."""
        follows = span < min(1.5 * self._span + 0.1, WIDEST_PACKET)
        self._span = span if follows else 1.1 * self._span + 0.1  # the rotor may really have sped up
        return follows


class Rplidar(LidarDialect):
    """It says its model, and the kind of scan that it sends."""

    family = "rplidar"
    _awaiting_scan = False

    def forget(self) -> None:
        super().forget()
        self._unanswered = 0  # requests for its model, in a row

    def candidates(self, robot: Robot, baud: int | None) -> list[LidarModel]:
        """One for each baud rate, that of the robot file's model first."""
        by_rate: dict[int, LidarModel] = {}
        for model in (*super().candidates(robot, baud), *models_of(self.family)):
            by_rate.setdefault(baud or model.baud, model)
        return [*by_rate.values()]

    def start(self) -> Script:
        self.dtr, self._awaiting_scan = False, False
        yield STOP
        yield from self.wait(0.1)
        if not (info := (yield from self.ask(INFO, INFO_ANSWER, INFO_SIZE))):
            # Once every rate has been tried, the likeliest is also asked for a scan outright.
            self._unanswered += 1
            if self._unanswered <= len(self._trials) or self.baud != self._trials[0].baud:
                return False
            return (yield from self._scan())
        self._unanswered = 0
        self.identified = True
        if series := _SERIES.get(info[0] >> 4):
            self.model = LIDAR_MODELS[series]
        else:
            self.caveat = (
                f"it gives the unknown model number {info[0]}, and is taken for the {self.model.name}"
            )
        health = yield from self.ask(HEALTH, _HEALTH_ANSWER, 3)
        if health and health[0] == _PROTECTED:
            self.complaint = (
                f"it reports fault {health[1] + 256 * health[2]}; check its rotor and its 5 V supply"
            )
            yield RESET
            yield from self.wait(1.2)
            return False
        for command in self._motor(_USUAL_SPEED):
            yield command
            yield from self.wait(0.02)
        return (yield from self._scan())

    def hear(self, data: bytes, now: float) -> bool:
        if self._awaiting_scan and (answer := _SCAN_ANSWER.search(self.heard + data)):
            self._awaiting_scan, kind = False, answer[1][0]
            if kind in (_STANDARD, _EXPRESS, _DENSE):
                self.decoder = StandardDecoder() if kind == _STANDARD else CapsuleDecoder(kind == _DENSE)
            data = (self.heard + data)[answer.end() :]
        return super().hear(data, now)

    def parting(self) -> list[bytes]:
        self.dtr = True if self.identified else None
        return [STOP, *self._motor(0)] if self.identified else []

    def _motor(self, speed: int) -> list[bytes]:
        command = _MOTOR.get(self.model.name[:2])
        return [_request(command, struct.pack("<H", speed))] if command else []

    def _scan(self) -> Script:
        """Capsules have a checksum, so they are asked for twice before the standard scan is."""
        express = [] if self.hardware.lidar_scan == "standard" else 2 * [_request(_EXPRESS_SCAN, bytes(5))]
        for request in (*express, SCAN):
            self.heard, self._awaiting_scan = b"", True
            yield request
            if (yield from self.wait(2 * GLANCE, lambda: self.decoder)):
                if (yield from self.samples_within(SPIN_UP)):
                    return True
                self.complaint = STALLED
                break
            yield STOP
            yield from self.wait(0.1)
        return False
