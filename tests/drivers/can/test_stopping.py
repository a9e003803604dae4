"""Whichever process or link fails, the motors are stopped. benchmarks/motor_stop.py times it."""

import contextlib
import signal

import pytest

from benchmarks._motors import at_rest, driving, end, robot_file
from benchmarks._wire import wait_for
from missiontree.core.commands import Commands
from missiontree.core.errors import RunFault
from missiontree.core.geometry import Twist
from missiontree.simulation.emulators.wheel_motors.slave import OP, SAFE_OP
from tests.drivers.can.rigging import chassis_of, connected, driver_of
from tests.drivers.contracts import Backend

FORWARDS = Commands(Twist(0.5))
SPEEDS = {"name": "speed", "type": "i16", "count": 4}


def set_off(chassis, backend):
    backend.until(lambda seen: seen.link_is_up("base") and seen.odometry.twist.vx > 0.45, FORWARDS)
    return backend.rig.drivers[0].supervisor


def test_when_the_mission_is_killed_the_wheels_are_braked_and_let_go(tmp_path):
    with driving("dji", tmp_path) as (process, chassis):
        killed_at, _ = end(process, "kill -9", tmp_path)
        wait_for(lambda: chassis.now.zero and at_rest(chassis.now))
    assert any(not (moment.driven or moment.zero) for moment in chassis.history if moment.at > killed_at)


@pytest.mark.parametrize("driver", ["vesc", "dji", "ethercat"])
def test_when_the_loop_is_killed_the_mission_sends_the_stop(driver):
    with connected(driver) as (chassis, backend):
        set_off(chassis, backend).process.kill()
        with pytest.raises(RunFault, match="motor loop's process has ended"):
            backend.until(lambda _: False, FORWARDS)
        wait_for(lambda: chassis.now.zero)
        assert not backend.tick(None).link_is_up("base")
    assert driver != "ethercat" or chassis.link.digital_outputs == 0


def test_while_the_loop_is_frozen_the_mission_sends_zero():
    with connected("dji") as (chassis, backend):
        loop = set_off(chassis, backend).process
        loop.send_signal(signal.SIGSTOP)
        try:
            backend.until(lambda seen: chassis.now.zero and not seen.link_is_up("base"), FORWARDS)
        finally:
            loop.send_signal(signal.SIGCONT)
        set_off(chassis, backend)


def test_an_ethercat_slave_has_one_master_and_is_brought_back_to_op():
    with connected("ethercat") as (chassis, backend):
        set_off(chassis, backend)
        with pytest.raises(RunFault, match="in use by another run"):  # which would take it to INIT
            driver_of(chassis, robot_file("ethercat")).open()
        chassis.link.slave.fall_to(SAFE_OP, 0x001B)
        backend.until(lambda _: chassis.link.slave.state == OP, FORWARDS)
        set_off(chassis, backend)


def test_ethercat_faults_that_no_field_shows_stop_the_wheels():
    with connected("ethercat", robot_file("ethercat", motor_control={"silent_after": 0.3})) as (
        chassis,
        backend,
    ):
        supervisor = set_off(chassis, backend)

        def counter_tells(seen):
            # The master's poll of the state may notice a fall first, and mend it. The slave then falls again.
            if seen.link_is_up("base") and chassis.link.slave.state == OP:
                chassis.link.slave.fall_to(2)  # where frames come back uncounted
            return "working counter is 0, not 3" in supervisor.report.trouble

        backend.until(counter_tells, FORWARDS)
        set_off(chassis, backend)
        chassis.controllers[0].plugged = False
        backend.until(lambda _: "motor 1: its values stand still" in supervisor.report.trouble, FORWARDS)
        backend.until(lambda _: max(map(abs, chassis.now.speeds[1:])) < 0.15, FORWARDS)


def test_an_ethercat_slave_of_another_layout_is_never_put_in_op():
    other = robot_file("ethercat", ethercat={"command": [SPEEDS], "feedback": [SPEEDS]})
    with chassis_of("ethercat") as chassis, contextlib.closing(driver_of(chassis, other)) as driver:
        with pytest.raises(RunFault, match=r"8 bytes of outputs and 8 of inputs, but slave 1 has 88 and 216"):
            driver.open()
        assert chassis.link.slave.state != OP


@pytest.mark.parametrize(
    "hardware",
    [
        {"motor_control": {"controller": "vesc"}},
        {"ethercat": {"command": [{"value": 1}, SPEEDS], "feedback": [SPEEDS], "byte_order": "big"}},
    ],
    ids=["vesc", "own layout"],
)
def test_other_ethercat_slaves_drive_and_stop(hardware):
    with connected("ethercat", robot_file("ethercat", ratio=30, **hardware)) as (chassis, backend):
        set_off(chassis, backend)
        backend.stop()
        wait_for(lambda: at_rest(chassis.now))


def test_an_adapter_that_is_plugged_in_again_is_reopened(tmp_path):
    port = tmp_path / "can"
    with contextlib.ExitStack() as first:
        chassis = first.enter_context(chassis_of("vesc"))
        port.symlink_to(chassis.link.path)
        chassis.connection = f"base=vesc:slcan:{port}"
        with Backend([driver_of(chassis, robot_file("vesc"))]) as backend:
            assert backend.until(lambda seen: seen.battery).battery.volts == 24
            port.unlink()
            first.close()
            backend.until(lambda seen: seen.links["base"] == "reconnecting")
            with chassis_of("vesc") as chassis:
                port.symlink_to(chassis.link.path)
                set_off(chassis, backend)
                backend.stop()
                wait_for(lambda: chassis.now.zero)
