"""An slcan adapter that is less kind than the emulator: it acknowledges nothing, and it can stall."""

import contextlib
import dataclasses
import itertools
import os
import socket
import subprocess
import sys
import threading
import time
import tty
from pathlib import Path

import pytest

from benchmarks._motors import robot_file, setup_of
from benchmarks._wire import wait_for
from missiontree.core.errors import RunFault
from missiontree.drivers import can
from missiontree.drivers.can.motor_loop.can_bus import CanBus
from missiontree.drivers.can.motor_loop.plan import Report
from missiontree.drivers.can.motor_loop.program import MotorLoop
from missiontree.drivers.can.supervisor import SpareSender, Supervisor
from missiontree.drivers.registry import make_drivers
from tests.drivers.can.rigging import plan_of

REPORT = b"t20180E160000FFFD2100"
STOPS = {"dji": b"t20080000000000000000\r", "vesc": b"T00000204400002710\r"}


class Adapter:
    def __init__(self):
        self.near, self.far = os.openpty()
        tty.setraw(self.far)
        for end in (self.near, self.far):
            os.set_blocking(end, False)
        self.path, self._received = os.ttyname(self.far), b""

    def plan(self, driver):
        return dataclasses.replace(plan_of(driver), channel=self.path)

    def received(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self._received += os.read(self.near, 65536)
        return self._received

    def clog(self):
        for _ in range(3):  # the kernel moves some of it on, which makes room again
            with contextlib.suppress(BlockingIOError):
                while True:
                    os.write(self.far, b"t200803E803E803E803E8\r")
            time.sleep(0.02)


@pytest.fixture
def adapter():
    adapter = Adapter()
    yield adapter
    os.close(adapter.near)
    os.close(adapter.far)


@pytest.mark.parametrize("line", [b"%b\r", b"%b\r\n", b"\a%b\r", b"z\r%bEA5F\r"])
def test_a_report_is_read_however_the_adapter_writes_it(adapter, line):
    with contextlib.closing(CanBus(adapter.plan("dji"))) as bus:
        bus.open()
        for _ in range(2):
            os.write(adapter.near, line % REPORT)
            wait_for(lambda: 1 in bus.receive())


def test_motors_count_as_silent_while_the_adapter_takes_no_commands(adapter):
    plan = adapter.plan("dji")

    def is_heard():
        os.write(adapter.near, REPORT + b"\r")
        bus.send(plan.blind_stop)
        return bool(bus.receive())

    with contextlib.closing(CanBus(plan)) as bus:
        bus.open()
        wait_for(is_heard)
        adapter.clog()
        wait_for(lambda: not is_heard() and "takes no commands" in bus.trouble)
        assert not any(is_heard() for _ in range(5))
        wait_for(lambda: adapter.received() and is_heard())


def test_the_missions_own_stop_finds_room_in_a_full_port(adapter):
    with contextlib.closing(SpareSender(adapter.plan("dji"))) as spare:
        adapter.clog()
        wait_for(lambda: spare.send_stop(Report()) or STOPS["dji"] in adapter.received())


def test_a_restarted_mission_waits_until_the_last_one_has_let_the_bus_go(adapter):
    last = SpareSender(adapter.plan("dji"))
    threading.Timer(0.1, last.close).start()
    with contextlib.closing(SpareSender(adapter.plan("dji"))):
        assert last.lock.fileno() == -1


@pytest.mark.parametrize("driver", ["dji", "vesc"])
def test_a_loop_that_crashes_repeats_the_stop_before_it_closes_the_bus(adapter, monkeypatch, driver):
    cycles = itertools.count(-1)
    monkeypatch.setattr(CanBus, "receive", lambda _: {0: 1 / next(cycles)})
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with ours, theirs, pytest.raises(ZeroDivisionError):
        MotorLoop(adapter.plan(driver), theirs).run()
    wait_for(lambda: adapter.received().endswith(STOPS[driver] + b"C\r"))
    assert adapter.received().count(STOPS[driver]) >= 5


def test_a_users_own_motor_loop_module_and_an_unset_battery(adapter, monkeypatch, tmp_path, caplog):
    (tmp_path / "motor_loop.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    file = robot_file("vesc")
    file["hardware"] = {"motors": file["hardware"]["motors"], "motor_control": {"silent_after": 20}}
    (driver,) = make_drivers([f"base=vesc:slcan:{adapter.path}"], setup_of(file))
    statuses = b"".join(b"T0000090%d80000000000000000\r" % number for number in (1, 2, 3, 4))
    statuses += b"T00001B0180000000000F00000\r"
    talk = f"import os, time\nwhile True: os.write(1, {statuses!r}); time.sleep(0.05)"
    os.set_blocking(adapter.near, True)
    with subprocess.Popen([sys.executable, "-c", talk], stdout=adapter.near) as motors:
        try:
            with contextlib.closing(driver):
                driver.open()
                wait_for(lambda: "battery" in driver.read(0.0))
        finally:
            motors.kill()
    assert "set hardware.battery_volts" in caplog.text


def test_closing_ends_and_says_so_when_the_adapter_holds_up_the_stop(adapter, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(SpareSender, "send_stop", lambda *_: released.wait())
    monkeypatch.setattr("missiontree.drivers.can.supervisor._END_WITHIN", 0.1)
    supervisor = Supervisor(adapter.plan("dji"), lambda _: None)
    supervisor.order([1.0] * 4)
    supervisor.process.kill()
    try:
        with pytest.raises(RunFault, match="cut the motors' power"):
            supervisor.close()
    finally:
        released.set()
    monkeypatch.setattr("missiontree.drivers.can.supervisor._END_WITHIN", 60)
    supervisor.close()


_SPIN = """
import os, time
from motor_loop.program import take_real_time_priority
take_real_time_priority()
print(os.sched_getscheduler(0) == os.SCHED_FIFO)
while os.sched_getscheduler(0) == os.SCHED_FIFO and time.process_time() < 2:
    pass
print(os.sched_getscheduler(0) == os.SCHED_FIFO)
"""


def test_a_loop_that_spins_gives_up_its_real_time_priority():
    folder = Path(can.__file__).parent
    had, has = subprocess.check_output([sys.executable, "-c", _SPIN], cwd=folder, text=True).split()
    if had == "False":
        pytest.skip("this user may not take real-time priority")
    assert has == "False"
