"""How soon a board stops, for each way in which a mission can end, with any one byte damaged."""

import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import Figure, some_of
from benchmarks._damage import Device, stopped_by
from benchmarks._endings import ENDINGS, driving, end
from benchmarks._wire import BOARDS, wait_for
from missiontree.simulation.emulators.damage import each_damage


def damage_first_stop(device: Device, rng: random.Random) -> None:
    stop = BOARDS[device.driver].stop

    def damage(data: bytes) -> bytes:
        if stop not in data:
            return data
        device.damage = bytes
        return data.replace(stop, rng.choice([*each_damage(stop, [rng.randrange(256)])]), 1)

    device.damage = damage


def stop_delay(driver: str, ending: str, rng: random.Random) -> tuple[float, int]:
    """Seconds from the ending until the board stands for good, at worst, and the number of damages tried.

    One is done to the running process. All others are played into the parser, on the bytes as they came.
    """
    with tempfile.TemporaryDirectory() as folder, driving(driver, Path(folder)) as (process, device):
        damage_first_stop(device, rng)
        ended = end(process, ending, Path(folder))
        wait_for(lambda: not device.moving)
        time.sleep(0.3)
    last = max(at for at, (_, data) in enumerate(device.arrivals) if BOARDS[driver].moving in data)
    times, bursts = zip(*device.arrivals[last : last + 5], strict=True)
    burst, cases = stopped_by(driver, bursts)
    return max(device.stopped_at, float("inf") if burst is None else times[burst]) - ended, cases


def main() -> Iterator[Figure]:
    rng, tried = random.Random(0), 0
    for ending in ENDINGS:
        delays, cases = zip(
            *(stop_delay(driver, ending, rng) for driver in some_of(list(BOARDS))), strict=True
        )
        tried += sum(cases)
        yield Figure(f"{ending} to stop, worst damage and board", 1000 * max(delays), "ms", at_most=250)
    yield Figure("damaged streams", tried, "")
