"""A board that obeys what its firmware's parser finds, and every way to damage one byte on the way to it."""

import time
from collections.abc import Sequence
from functools import cache, partial

from benchmarks._wire import BOARDS, Wire
from missiontree.simulation.emulators.damage import each_damage
from missiontree.simulation.emulators.parsers import RosmasterParser, TeamParser, WheeltecParser

PARSERS = {"wheeltec": WheeltecParser, "rosmaster": RosmasterParser, "stm32": partial(TeamParser, 15)}


def moves_after(driver: str, payloads: Sequence[bytes], moving: bool) -> bool:
    """Whatever passes the firmware's check and is no plain stop counts as motion."""
    for payload in payloads:
        if driver == "rosmaster":
            if payload[0] not in (0x01, 0x50):  # the host's requests
                moving = payload[0] != 0x12 or any(payload[2:8])
        else:
            moving = any(payload[:12])
    return moving


class Device(Wire):
    """Reports whether it moves. `arrivals` holds the bytes as sent, before `damage`."""

    def __init__(self, driver: str) -> None:
        self.driver, self.damage = driver, bytes
        self.moving, self.stopped_at = False, 0.0
        self._parser = PARSERS[driver]()
        super().__init__(BOARDS[driver].standing)

    def hear(self, data: bytes) -> None:
        moving = moves_after(self.driver, self._parser.feed(self.damage(data)), self.moving)
        if self.moving and not moving:
            self.stopped_at = time.monotonic()
        board = BOARDS[self.driver]
        self.moving, self.report = moving, board.report if moving else board.standing


@cache
def stopped_by(driver: str, bursts: tuple[bytes, ...]) -> tuple[int | None, int]:
    """The burst from which on the board stands whichever one byte is damaged, and the number of cases.

    `bursts` begin with the last motion frame. Damage goes up to the end of the first stop, lead-ins included.
    None if some damage leaves the board moving.
    """
    first_stop = next(at for at, burst in enumerate(bursts) if BOARDS[driver].stop in burst)
    worst = cases = 0
    for hit in range(first_stop + 1):
        for damaged in each_damage(bursts[hit]):
            parser, moving, cases = PARSERS[driver](), True, cases + 1
            for at, burst in enumerate(bursts):
                if moving := moves_after(driver, parser.feed(damaged if at == hit else burst), moving):
                    worst = max(worst, at + 1)
    return worst if worst < len(bursts) else None, cases
