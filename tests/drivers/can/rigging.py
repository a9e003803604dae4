"""Emulated chassis and plans for the tests of the CAN and EtherCAT drivers."""

import contextlib

import pytest

from benchmarks._motors import Chassis, robot_file, setup_of
from missiontree.drivers import Connection
from missiontree.drivers.can.plans import make_plan
from missiontree.drivers.registry import make_drivers
from missiontree.simulation.emulators.wheel_motors.network import NoNetwork
from tests.drivers.contracts import Backend


@contextlib.contextmanager
def or_skip():
    try:
        yield
    except NoNetwork as reason:
        pytest.skip(str(reason))


def chassis_of(driver, file=None, **options):
    with or_skip():
        return Chassis(driver, setup_of(file or robot_file(driver)), **options)


def driver_of(chassis, file):
    (driver,) = make_drivers([chassis.connection], setup_of(file))
    return driver


@contextlib.contextmanager
def connected(driver, file=None, **options):
    file = file or robot_file(driver)
    with chassis_of(driver, file, **options) as chassis, Backend([driver_of(chassis, file)]) as backend:
        yield chassis, backend


def plan_of(driver, **hardware):
    """For no bus that exists."""
    connection = Connection("base", driver, "none" if driver == "ethercat" else "slcan:/none")
    return make_plan(connection, setup_of(robot_file(driver, patient=False, **hardware)).robot)
