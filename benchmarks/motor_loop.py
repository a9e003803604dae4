"""The speed loop of DJI's controllers: its step response at the emulated wheel, and its period."""

import contextlib
import time
from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure, some_of
from benchmarks._motors import Chassis, robot_file, setup_of
from missiontree.drivers.can.drivers import MotorDriver
from missiontree.drivers.registry import make_drivers

STEPS = (0.2, 0.5, 1.0, -0.3, -0.8)  # m/s of the rim, each from rest
CASES = {  # the driver, the ratio if not the usual one, and whether the wheels are in the air
    "C620 on slcan": ("dji", 0.0, False),
    "C620 on slcan, in the air": ("dji", 0.0, True),
    "C610 on slcan": ("dji", 36.0, False),
    "C620 on EtherCAT": ("ethercat", 0.0, False),
}


def hold(driver: MotorDriver, speed: float, seconds: float) -> float:
    """Returns when it began."""
    began = time.monotonic()
    while time.monotonic() - began < seconds:
        driver.read(0.0)
        driver.turn_wheels([speed] * 4)
        time.sleep(0.05)
    return began


def settling_time(chassis: Chassis, driver: MotorDriver, rim_speed: float) -> float:
    target = rim_speed / driver.wheels.radius
    hold(driver, 0.0, 0.6)
    began = hold(driver, target, 0.8)
    return chassis.since(lambda moment: max(abs(s / target - 1) for s in moment.speeds) <= 0.05) - began


def main() -> Iterator[Figure]:
    for label, (name, ratio, in_the_air) in some_of([*CASES.items()]):
        setup = setup_of(robot_file(name, ratio=ratio))
        with Chassis(name, setup, in_the_air=in_the_air) as chassis:
            (driver,) = make_drivers([chassis.connection], setup)
            with contextlib.closing(driver):
                driver.open()
                driver.supervisor.periods.clear()
                times = [settling_time(chassis, driver, step) for step in STEPS]
                periods = 1000 * np.array(driver.supervisor.periods)
        yield Figure(f"{label}: within 5 %, worst of {len(STEPS)} steps", max(times), "s", at_most=0.2)
        yield Figure(f"{label}: 99th percentile of {len(periods)} periods", np.percentile(periods, 99), "ms")
        yield Figure(f"{label}: longest period", periods.max(), "ms")
