"""How soon a stop is on the CAN bus or the EtherCAT line, for each way in which either process can end."""

import os
import signal
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import Figure, some_of
from benchmarks._motors import ENDINGS, at_rest, driving, end
from benchmarks._wire import wait_for
from missiontree.simulation.emulators.wheel_motors.bench import DRIVERS


def delays(driver: str, ending: str) -> tuple[float, float]:
    """Seconds until no command drives a wheel any more, and until all are zero for good."""
    with tempfile.TemporaryDirectory() as folder, driving(driver, Path(folder)) as (process, chassis):
        time.sleep(0.3)
        ended, loop = end(process, ending, Path(folder))
        try:
            wait_for(lambda: chassis.now.zero, 10)
            time.sleep(0.5)
            stopped, zero = chassis.since(lambda moment: not moment.driven), chassis.since(lambda m: m.zero)
            braked = at_rest(chassis.now) or "loop" in ending  # the mission can only let DJI's motors coast
        finally:
            if ending == "frozen loop":
                os.kill(loop, signal.SIGKILL)
    return (stopped - ended if braked else float("inf")), zero - ended


def main() -> Iterator[Figure]:
    for ending in ENDINGS:
        stops, zeros = zip(*(delays(driver, ending) for driver in some_of(DRIVERS)), strict=True)
        yield Figure(f"{ending} to a stop on the bus, worst link", 1000 * max(stops), "ms", at_most=250)
        yield Figure(f"{ending} to zero for good, worst link", 1000 * max(zeros), "ms")
