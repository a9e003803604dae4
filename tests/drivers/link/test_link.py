"""Ports, link health, reconnection and the guardian."""

import fcntl
import os
import subprocess
import sys
import time
import tty

import pytest
import serial

import missiontree
from benchmarks._wire import BOARDS, Wire, wait_for
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError, RunFault
from missiontree.core.geometry import Twist
from missiontree.drivers import Connection
from missiontree.drivers.link import link as link_module
from missiontree.drivers.link.port import Address, parse_address
from missiontree.drivers.registry import connected_devices
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Observer
from tests.drivers.rigging import MECANUM, VELOCITY, Emulator, connected, drivers, robot

WHEELTEC = BOARDS["wheeltec"]
STOP_SENT = WHEELTEC.sent(WHEELTEC.stop)
FORWARD = Commands(Twist(0.2))
ROVER = robot("rover")
DRIVE = "tree: {drive: {vx: 0.2, seconds: 100}}"


def link_is(state):
    return lambda seen: seen.links["base"] == state


def driving_on(wire):
    return lambda _: WHEELTEC.moving in wire.received


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("/dev/ttyUSB0", Address("/dev/ttyUSB0", 115200)),
        ("/dev/serial/by-path/pci-0:1.0@1000000", Address("/dev/serial/by-path/pci-0:1.0", 1_000_000)),
        ("/home/me@lab/port", Address("/home/me@lab/port", 115200)),
    ],
)
def test_an_address_may_name_a_baud_rate(text, address):
    assert parse_address(Connection("base", "wheeltec", text)) == address


@pytest.mark.parametrize(
    ("connections", "message"),
    [
        (["base=wheeltec"], "give the serial port"),
        (["base=wheeltec:port@fast"], "no baud rate"),
        (["base=wheeltec:port@0"], "no baud rate"),
        (["base=stm32:port", "intake=stm32:port"], "a port of their own"),
        (["base=wheeltec:port", "arm=roarm:./port@9600"], "already names this port"),
    ],
)
def test_a_connection_that_cannot_work_is_bad_input(connections, message):
    with pytest.raises(InputError, match=message):
        drivers(ROVER, *connections)


def test_a_tick_too_slow_for_the_guardian_is_bad_input():
    with pytest.raises(InputError, match="raise 'tick_rate'"):
        drivers(robot("rover", tick_rate=5), "base=wheeltec:port")


def test_the_team_chassis_has_odometry_only_if_its_layout_has_feedback():
    with_feedback = robot(base=MECANUM, hardware={"stm32": {"base": {"feedback": VELOCITY}}})
    assert connected_devices(["base=stm32:port"], ROVER, {}) == {"base"}
    assert connected_devices(["base=stm32:port"], with_feedback, {}) == {"base", "odometry"}


def refusal(machine, connection):
    with pytest.raises(RunFault) as caught, connected(machine, connection):
        pass
    return caught.value


def test_a_missing_port_and_a_plain_file_are_refused_and_left_alone(write, tmp_path):
    assert refusal(ROVER, f"base=wheeltec:{tmp_path}/none").reason == "no_port"
    notes = write("notes.txt", "mine")
    assert refusal(ROVER, f"base=wheeltec:{notes}").reason == "not_a_port"
    assert notes.read_text() == "mine"
    assert refusal(ROVER, f"base=wheeltec:{os.devnull}").reason == "not_a_port"


def test_a_locked_port_is_refused():
    with Wire(WHEELTEC.report) as wire, serial.Serial(wire.path, exclusive=True):
        assert refusal(ROVER, f"base=wheeltec:{wire.path}").reason == "port_busy"
    assert wire.received == b""


def test_a_port_that_another_process_merely_has_open_is_refused_by_name():
    script = "import os, sys; os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY); print(flush=True); input()"
    pipe = subprocess.PIPE
    with (
        Wire() as wire,
        subprocess.Popen([sys.executable, "-c", script, wire.path], stdin=pipe, stdout=pipe) as other,
    ):
        other.stdout.readline()
        fault = refusal(ROVER, f"base=wheeltec:{wire.path}")
        other.communicate(b"\n")
    assert f"in use by process {other.pid}" in fault.message


@pytest.mark.parametrize(("report", "message"), [(b"", "no answer"), (b"\x01\x02noise", "baud rate")])
def test_a_board_that_never_answers_is_sent_nothing_but_stops(report, message):
    with Wire(report) as wire:
        assert message in refusal(robot("rover", ready_within=1.0), f"base=wheeltec:{wire.path}").message
    assert wire.received
    assert wire.received.replace(STOP_SENT, b"") == b""


def test_a_firmware_that_sends_nothing_back_is_driven_with_a_warning(caplog):
    with Wire() as wire, connected(ROVER, f"base=stm32:{wire.path}") as backend:
        seen = backend.until(lambda _: BOARDS["stm32"].moving in wire.received, FORWARD)
    assert seen.odometry is None
    assert "sends nothing back" in caplog.text


def test_a_board_that_falls_silent_shows_as_stale_and_is_stopped_until_it_answers():
    with (
        Wire(WHEELTEC.report) as wire,
        connected(robot("rover", 0.3), f"base=wheeltec:{wire.path}") as backend,
    ):
        backend.until(driving_on(wire), FORWARD)
        wire.report = b"noise"
        backend.until(link_is("stale"), FORWARD)
        wait_for(lambda: wire.received.endswith(WHEELTEC.stop))
        wire.arrivals.clear()
        backend.until(lambda _: wire.received.count(WHEELTEC.stop) > 3, FORWARD)
        assert WHEELTEC.moving not in wire.received
        wire.report = WHEELTEC.report
        backend.until(driving_on(wire), FORWARD)


def test_a_port_that_stays_silent_is_opened_afresh():
    with Wire(WHEELTEC.report) as wire, connected(ROVER, f"base=wheeltec:{wire.path}") as backend:
        dialect = backend.rig.drivers[0].link.dialect
        wire.report, dialect.ready_within = b"", 0.2
        backend.until(link_is("reconnecting"), FORWARD)
        wire.report, dialect.ready_within = WHEELTEC.report, 60
        backend.until(link_is("up"))


def test_the_intake_is_switched_off_when_ticks_cease():
    take, off = (bytes.fromhex(f"55 AA 07 {state} 01") for state in ("02", "04"))
    status = bytes.fromhex("55 AA 0A 02 02 01 00 00 01 00 00 01 07 21 0D 0A")
    with Wire(status) as wire, connected(robot("robocon_r2"), f"intake=stm32:{wire.path}") as backend:
        backend.until(lambda _: take in wire.received, Commands(intake="take"))
        wait_for(lambda: wire.received.rpartition(take)[2].count(off) > 3)


def test_a_port_that_takes_no_more_bytes_blocks_nothing_and_shows_as_down():
    near, far = os.openpty()
    tty.setraw(far)
    try:
        with connected(ROVER, f"base=stm32:{os.ttyname(far)}") as backend:
            driver = backend.rig.drivers[0]
            states = set()
            for _ in range(100_000):  # far more than the terminal can hold
                states.add(driver.read(0.0)["links"]["base"])
                driver.write(FORWARD)
                if len(states) > 1:
                    break
        assert states == {"up", "reconnecting"}
    finally:
        os.close(near)
        os.close(far)


def test_after_an_unplug_it_reopens_with_back_off_and_resends_no_motion(tmp_path, monkeypatch):
    port, tries, open_port = tmp_path / "port", [], link_module.open_port
    with Wire(WHEELTEC.report) as first, Wire(WHEELTEC.report) as second:
        port.symlink_to(first.path)
        with connected(ROVER, f"base=wheeltec:{port}") as backend:
            backend.until(driving_on(first), FORWARD)
            monkeypatch.setattr(
                link_module, "open_port", lambda address: tries.append(time.monotonic()) or open_port(address)
            )
            port.unlink()
            first.unplug()
            backend.until(lambda seen: len(tries) >= 3 and link_is("reconnecting")(seen), FORWARD)
            assert tries[2] - tries[1] >= 0.4
            port.symlink_to(second.path)
            backend.until(link_is("up"), None)
            wait_for(lambda: second.received)
            assert second.received.replace(STOP_SENT, b"") == b""
            backend.until(driving_on(second), FORWARD)
            # The guardian has the new port too: with no more ticks, it stops the robot.
            wait_for(lambda: second.received.endswith(2 * STOP_SENT))


def test_an_outage_between_two_ticks_still_shows_and_drops_the_command():
    with (
        Wire(WHEELTEC.report) as wire,
        connected(robot("rover", 0.2), f"base=wheeltec:{wire.path}") as backend,
    ):
        link = backend.rig.drivers[0].link
        backend.until(link_is("up"))
        wire.report = b""
        wait_for(lambda: link.state != "up")
        wire.report = WHEELTEC.report
        wait_for(lambda: link.state == "up")
        assert not link.command(WHEELTEC.moving)
        assert link.look()[0] != "up"


def test_the_command_of_a_tick_that_hung_is_replaced_by_a_stop():
    with Wire(WHEELTEC.report) as wire, connected(ROVER, f"base=wheeltec:{wire.path}") as backend:
        backend.tick(None)
        time.sleep(0.2)
        backend.rig.send(FORWARD)
    assert WHEELTEC.moving not in wire.received


def test_losing_the_guardian_ends_the_run():
    with Wire(WHEELTEC.report) as wire, connected(ROVER, f"base=wheeltec:{wire.path}") as backend:
        guardian = backend.rig.drivers[0].link._guardian._process
        guardian.kill()
        guardian.wait()
        with pytest.raises(RunFault, match="no_guardian"):
            backend.tick(FORWARD)


def test_a_rosmaster_whose_reports_were_switched_off_is_asked_for_them():
    with Emulator("rosmaster", ROVER) as bench:
        with serial.Serial(bench.terminals["base"].path, 115200, timeout=0.2) as port:
            port.write(bytes.fromhex("FF FC 05 01 00 00 06"))
            wait_for(lambda: not port.read(4096))
        with connected(ROVER, *bench.connect) as backend:
            assert backend.tick().battery.volts == pytest.approx(12.6, abs=0.1)


def test_an_unplug_fails_the_behaviour_that_drives_and_no_stop_can_be_shown(write):
    class Unplugger(Observer):
        def tick(self, frame):
            if WHEELTEC.moving in wire.received:
                wire.unplug()

    with Wire(WHEELTEC.report) as wire:
        mission = load_mission(
            Request(write("go.yaml", DRIVE), ROVER, connect=[f"base=wheeltec:{wire.path}"])
        )
        result = prepare(mission, RunOptions(), [Unplugger()]).run()
    assert (result.status, result.reason) == ("error", "stop_unconfirmed")
    assert "link_lost" in result.failure.message


def test_drive_needs_nothing_but_a_base(write):
    with Emulator("wheeltec", ROVER) as bench:
        mission = write("go.yaml", "tree: {drive: {vx: 0.3, seconds: 1}}")
        assert missiontree.run(mission, robot=ROVER, connect=bench.connect).status == "success"
        wait_for(lambda: bench.simulator.distance > 0 and not bench.simulator.velocity.speed)
    assert bench.simulator.pose.x == pytest.approx(bench.simulator.distance)


def test_a_second_reader_is_not_taken_for_an_unplug(caplog, monkeypatch):
    with Wire(WHEELTEC.report) as wire, connected(ROVER, f"base=wheeltec:{wire.path}") as backend:
        link, read = backend.rig.drivers[0].link, os.read

        def second_in_line(port, size):
            if port == link._port.fileno():
                read(port, size)
            return read(port, size)

        monkeypatch.setattr(os, "read", second_in_line)
        seen = backend.until(lambda _: "reads this port too" in caplog.text, FORWARD)
        monkeypatch.undo()
    assert seen.links["base"] == "up"


def test_a_port_is_not_let_go_without_a_stop():
    with Wire(WHEELTEC.report) as wire, connected(ROVER, f"base=wheeltec:{wire.path}") as backend:
        link = backend.rig.drivers[0].link
        backend.until(driving_on(wire), FORWARD)
        link._break("as if unplugged", gone=True)
        link._thread.join()
        wire.unplug()
        assert wire.received.endswith(3 * STOP_SENT)


def test_the_port_is_claimed_for_the_run_and_no_longer():
    def claimed():
        get_exclusive = 0x80045440
        return any(fcntl.ioctl(wire.far, get_exclusive, bytes(4)))

    with Wire(WHEELTEC.report) as wire:
        with connected(ROVER, f"base=wheeltec:{wire.path}"):
            assert claimed()
        assert not claimed()
