"""Whether a base is left moving when another program reads its port."""

import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import Figure, sample
from benchmarks._damage import Device
from benchmarks._endings import driving, end
from benchmarks._wire import BOARDS, second_reader

RUNS = sample(50)
_ENDINGS = ("success", "ctrl-c", "kill -9", "sigterm")


def run(number: int) -> tuple[Device, int]:
    """The board as the run left it, and the number of bytes that the reader took."""
    driver, ending = [*BOARDS][number % 3], _ENDINGS[number % 4]
    with (
        tempfile.TemporaryDirectory() as folder,
        driving(driver, Path(folder), patient=False) as (process, device),
        second_reader(device, resets_port=number % 5 < 2) as taken,
    ):
        time.sleep(random.Random(number).uniform(0.2, 0.8))
        if process.poll() is None:  # it may have lost too many reports
            end(process, ending, Path(folder))
        process.wait(60)
        time.sleep(0.25)
    return device, len(taken)


def main() -> Iterator[Figure]:
    devices, taken = zip(*map(run, range(RUNS)), strict=True)
    yield Figure(f"of {RUNS} runs, left moving", sum(device.moving for device in devices), "", at_most=0)
    yield Figure("runs in which the reader took reports", sum(map(bool, taken)), "")
