"""`emulate`, `doctor` and `teleop`."""

import errno
import json
import os
import select
import termios

import pytest
import serial
from typer.testing import CliRunner

from benchmarks._wire import BOARDS, Wire
from missiontree.cli import make_app
from missiontree.core.errors import InputError
from missiontree.core.geometry import STOP, Twist
from missiontree.language.load import Request
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.simulation.emulators.arduino_json import read_numbers
from missiontree.simulation.emulators.terminal import known_as
from missiontree.testing.harness import Harness
from missiontree.tools.doctor import examine
from missiontree.tools.keyboard import Keyboard
from missiontree.tools.teleop import teleop_mission
from tests.drivers.serial.rigging import Emulator, drivers, robot
from tests.support import start_cli


@pytest.fixture
def brief(monkeypatch):
    """For devices that never come up, so that the doctor does not wait its usual time."""
    monkeypatch.setattr("missiontree.tools.doctor._LISTEN", 1.0)


def findings(connection, name="rover"):
    return [(found.verdict, found.text) for found in examine(*drivers(robot(name), connection))]


def invoke(*arguments):
    return CliRunner().invoke(make_app(), arguments, catch_exceptions=False)


def test_emulate_prints_its_ports_at_once_and_the_doctor_passes_them(tmp_path, write, monkeypatch):
    monkeypatch.setattr("missiontree.tools.doctor._LISTEN", 60.0)
    link = tmp_path / "chassis"
    patient = write("bot.yaml", "base: {footprint: {radius: 0.3}}\nintake: {}\nsafety: {stale_after: 30}")
    with start_cli("emulate", "stm32", "--link", link) as emulator:
        try:
            base, intake = (emulator.stdout.readline().strip() for _ in range(2))
            assert os.readlink(link) == base
            connect = [f"--connect=base=stm32:{link}", f"--connect=intake=stm32:{intake}"]
            result = invoke("doctor", f"--robot={patient}", *connect)
        finally:
            emulator.terminate()
        rest, notes = emulator.communicate()
    assert [line.split()[0] for line in result.stdout.splitlines()] == ["unknown", "ok"]
    assert (result.exit_code, emulator.returncode, rest, link.is_symlink()) == (0, 0, "", False)
    assert json.loads(notes.splitlines()[-1])["distance"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["emulate", "roram"], "did you mean 'roarm'"),
        (["emulate", "roarm", "--robot", "rover"], "has no arm"),
        (["emulate", "wheeltec", "--corrupt", "2"], "from 0 to 1"),
        (["emulate", "wheeltec", "--baud", "7"], "standard rate"),
        (["doctor"], "name what to test"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        invoke(*arguments)


def test_a_link_never_replaces_a_users_file(write):
    notes = write("notes.txt", "mine")
    with pytest.raises(InputError, match="cannot make"), known_as([notes], ["/dev/pts/999"]):
        pass
    assert notes.read_text() == "mine"


def test_a_link_replaces_that_of_a_killed_emulator_but_not_of_a_running_one(tmp_path):
    link = tmp_path / "port"
    link.symlink_to("/dev/pts/99998")
    with Wire() as running, known_as([link], [running.path]):
        with pytest.raises(InputError, match="File exists"), known_as([link], ["/dev/pts/99999"]):
            pass
        assert os.readlink(link) == running.path


def test_the_doctor_exits_with_1_for_a_missing_port(tmp_path):
    result = invoke("doctor", "--connect", f"arm=roarm:{tmp_path}/none")
    assert (result.exit_code, "does not exist" in result.stdout) == (1, True)


def test_the_doctor_sends_a_base_nothing_and_an_arm_only_requests(brief):
    with Wire(BOARDS["wheeltec"].report) as base, Wire() as arm:
        [(verdict, text)] = findings(f"base=wheeltec:{base.path}")
        assert (verdict, "battery 12.2 V" in text) == ("ok", True)
        [(verdict, text)] = findings(f"arm=roarm:{arm.path}")
        assert (verdict, "12 V" in text) == ("problem", True)
    assert base.received == b""
    assert {read_numbers(line)["T"] for line in arm.received.splitlines()} == {105, 605}


@pytest.mark.parametrize(
    ("emulator", "options", "driver", "advice"),
    [
        ("roarm", {"powered": False}, "arm=roarm", "servos have no power"),
        ("wheeltec", {"powered": False}, "base=wheeltec", "switched its motors off"),
        ("rosmaster", {"volts": 9.7}, "base=rosmaster", "battery reads 9.7 V"),
        ("wheeltec", {"volts": 24.0}, "base=wheeltec", "far above the 12.6 V"),
    ],
)
def test_the_doctor_says_what_to_fix(emulator, options, driver, advice):
    with Emulator(emulator, robot("mobile_manipulator"), **options) as bench:
        verdict, text = findings(f"{driver}:{bench.connect[0].partition(':')[2]}")[-1]
    assert (verdict, advice in text) == ("problem", True), text


def test_the_doctor_names_a_latched_rosmaster(monkeypatch):
    monkeypatch.setattr("missiontree.simulation.emulators.boards.RosmasterFirmware._LATCH_AFTER", -1.0)
    with Emulator("rosmaster", robot("rover"), volts=9.0) as bench:
        [(verdict, text)] = findings(*bench.connect)
    assert (verdict, "answers, but neither reports nor drives" in text) == ("problem", True), text


def test_the_doctor_finds_the_baud_rate(brief, monkeypatch):
    monkeypatch.setattr("missiontree.tools.doctor._EACH_BAUD", 60.0)
    with Emulator("roarm", robot("roarm_desk"), baud=1_000_000) as bench:
        [(verdict, text)] = findings(*bench.connect)
    assert (verdict, text.endswith("@1000000")) == ("problem", True), text


@pytest.mark.parametrize(
    ("driver", "frame", "advice"),
    [
        ("wheeltec", BOARDS["rosmaster"].report, "speaks the rosmaster protocol"),
        ("stm32", BOARDS["stm32"].stop, "should be silent, but stm32 frames with 15 bytes"),
    ],
    ids=["another board", "feedback that the robot file lacks"],
)
def test_the_doctor_recognises_another_protocol(brief, driver, frame, advice):
    with Wire(2 * frame) as wire:
        [(verdict, text)] = findings(f"base={driver}:{wire.path}")
    assert (verdict, advice in text) == ("problem", True), text


def test_the_doctor_explains_permissions(monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    with Wire() as wire:
        os.chmod(wire.path, 0)
        if os.geteuid() == 0:  # root may open anything
            monkeypatch.setattr(serial, "Serial", refuse)
        assert "dialout" in findings(f"base=wheeltec:{wire.path}")[0][1]


def test_nothing_is_sent_at_a_guessed_baud_rate():
    with Wire() as wire:
        [arm] = drivers(robot("roarm_desk"), f"arm=roarm:{wire.path}")
        arm.link.eavesdrop(9600)
        arm.link.open(guarded=False)
        assert not arm.wait_until_up(0.3)
        arm.close()
    assert wire.received == b""


def test_the_doctor_checks_other_drivers_too():
    assert [verdict for verdict, _ in findings("lidar=sim")] == ["ok"]


@pytest.fixture
def teleop():
    """Gives a harness on a terminal of its own; `press` types, and ticks until the keys are read."""
    near, far = os.openpty()
    settings, sessions = termios.tcgetattr(far), []

    def start(name="rover", field_frame=False, **request):
        mission = teleop_mission(Request("", name, **request), keyboard, field_frame=field_frame)
        sessions.append(prepare(mission, RunOptions()))
        sessions[-1].open()
        run = Harness(sessions[-1], [])
        run.tick()

        def press(keys):
            os.write(near, keys)
            select.select([far], [], [], 60)
            return run.tick()

        run.press = press
        return run

    with Keyboard(far) as keyboard:
        yield start
    for session in sessions:
        session.close()
    assert termios.tcgetattr(far) == settings
    os.close(near)
    os.close(far)


def test_a_key_drives_for_a_moment_and_space_stops_at_once(teleop):
    run = teleop()
    run.press(b"w")
    assert run.requests["base"] == Twist(vx=0.3)
    run.tick(13)
    assert run.commands.base == STOP
    run.press(b"+\x1b[D")
    assert run.requests["base"].wz == pytest.approx(0.8)
    run.press(b" ")
    assert run.commands.base == STOP
    assert run.press(b"q").name == "SUCCESS"


@pytest.mark.parametrize(
    ("pieces", "keys"),
    [
        ([b"\x1b", b"[", b"D"], ["left"]),
        ([b"W\x1bO", b"A"], ["w", "up"]),
        ([b"\x1b[[A\x1b[15~"], []),
        ([b"\x1b", b"q"], ["q"]),
    ],
)
def test_no_part_of_an_escape_sequence_is_taken_for_a_letter(pieces, keys):
    reading, writing = os.pipe()
    keyboard, pressed = Keyboard(reading), []
    for piece in pieces:
        os.write(writing, piece)
        pressed += keyboard.pressed()
    os.close(reading)
    os.close(writing)
    assert [key for key in pressed if key.isalpha()] == keys


def test_the_safety_gate_keeps_a_held_key_from_driving_into_a_wall(teleop, write):
    world = write(
        "wall.yaml", "bounds: [-2, -2, 2, 2]\nobstacles: [{box: {x: 1, y: 0, width: 0.2, height: 3}}]"
    )
    run = teleop(world=world)
    for _ in range(60):
        run.press(b"+w")
    assert run.truth["collisions"] == 0
    assert run.truth["pose"][0] > 0.5


def test_in_the_field_frame_the_keys_follow_the_map(teleop):
    run = teleop("robocon_r2", field_frame=True, start=[0, 0, 1.0])
    for _ in range(10):
        run.press(b"w")
    x, y, _ = run.truth["pose"]
    assert x > 0.1 > 10 * abs(y)
    with pytest.raises(InputError, match="omnidirectional"):
        teleop(field_frame=True)
