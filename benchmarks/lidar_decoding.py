"""What an RPLIDAR S2's 32,000 samples a second cost the host, read from a port as in a mission."""

import contextlib
import time
from collections.abc import Iterator

from benchmarks._common import Figure
from benchmarks.serial_missions import Emulator
from missiontree.config.world import empty_world
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.language.load import load_robot

SECONDS = 10.0


def main() -> Iterator[Figure]:
    robot, stamps = load_robot("rover"), set()
    with contextlib.closing(Emulator("rplidar", "--lidar", "s2")) as lidar:
        (driver,) = make_drivers([f"lidar=rplidar:{lidar.ports[0]}"], DriverSetup(robot, empty_world()))
        with contextlib.closing(driver):
            driver.open()
            began, spent = time.monotonic(), time.process_time()
            while (now := time.monotonic() - began) < SECONDS:
                stamps.add(driver.read(now)["scan"].stamp)
                time.sleep(robot.period)
            spent = time.process_time() - spent
    yield Figure("scans a second", len(stamps) / SECONDS, at_least=9)
    yield Figure("share of one core: port, decoding and scans", 100 * spent / SECONDS, "%", at_most=5)
