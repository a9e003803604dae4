"""The arm's protocol, and its emulated firmware."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks._wire import Wire
from missiontree.config.world import empty_world
from missiontree.core.commands import ArmCommand, Commands
from missiontree.core.errors import RunFault
from missiontree.drivers import DriverSetup
from missiontree.drivers.roarm.lines import move_line, poll_line, roll_call_lines, stream_line
from missiontree.drivers.roarm.protocol import NO_SERVOS, Roarm
from missiontree.simulation.emulators.arduino_json import read_numbers
from missiontree.simulation.emulators.damage import each_damage
from missiontree.simulation.emulators.firmware import Body
from missiontree.simulation.emulators.roarm import RoarmFirmware
from missiontree.simulation.registry import make_simulator
from missiontree.simulation.sharing import Motors, SensorValues
from missiontree.skills.arm.kinematics import HOME, JOINT_NAMES, forward
from tests.drivers.rigging import Emulator, connected, robot

POLL, STREAM, ROLL_CALL = poll_line(), stream_line(), roll_call_lines()
DESK = robot("roarm_desk")
QUIET = b'{"T":605,"cmd":0}\n'
MOVE = b'{"T":102'
ANGLES = (0.1, -0.2, 1.5, 0.3, -0.4, 2.8)


def frame(angles=ANGLES, **more):
    fields = {
        "T": 1051,
        "x": 344.06,
        "y": -7.9,
        "z": 206.3,
        "tit": 0,
        **dict(zip("bsetrg", angles, strict=True)),
    }
    return json.dumps(fields | more, separators=(",", ":")).encode() + b"\r\n"


@given(st.tuples(*[st.floats(-4, 4)] * 5), st.floats(-1, 3), st.floats(0, 50))
def test_a_move_is_always_complete_and_never_at_the_firmwares_full_speed(joints, gripper, speed):
    line = move_line(joints, gripper, speed)
    move = json.loads(line)
    assert move == read_numbers(line)
    assert set(move) >= {"base", "shoulder", "elbow", "wrist", "roll", "hand", "spd", "acc"}
    assert len(line) < 256  # the firmware's buffer
    assert (move["T"], line.count(b"\n"), line[-1:]) == (102, 1, b"\n")
    assert 1 <= move["spd"] <= 4096
    assert 1 <= move["acc"] <= 254
    assert 1.57 <= move["hand"] < math.pi
    assert max(abs(move["base"]), abs(move["roll"])) <= 3.13


def test_feedback_becomes_joints_an_opening_and_a_load():
    arm = Roarm()
    assert arm.hear(3 * frame(tG=-300, torswitchB=1, v=1200), 1.0)
    state = arm.readings["arm"]
    assert (*state.joints, state.gripper, state.gripper_load) == pytest.approx(
        (*ANGLES[:5], math.pi - 2.8, 0.3)
    )
    arm.hear(3 * frame(), 2.1)
    assert arm.readings["arm"].gripper_load is None


JUNK = st.sampled_from(
    [POLL, b'{"name":"boot"}\r\n', b'{"T":1051,"b":', b'.5,"g":1}\r\n', b"\r\n", b"[" * 2000]
)


@given(st.lists(JUNK | st.binary(max_size=30), min_size=3, max_size=6), st.integers(1, 300))
def test_feedback_survives_garbage_echoes_partial_lines_and_any_split(junk, size):
    stream, arm = b"".join(noise + frame() for noise in junk), Roarm()
    for at in range(0, len(stream), size):
        arm.hear(stream[at : at + size], 0.0)
    assert arm.readings["arm"].joints == ANGLES[:5]


@given(st.integers(0, len(frame()) - 1), st.sampled_from([b"", b"7", b"-", b",", b"e", b"s", b"\n", b"\xff"]))
def test_one_damaged_frame_never_changes_the_reading(at, byte):
    arm = Roarm()
    arm.hear(3 * frame(), 0.0)
    before = arm.readings["arm"]
    for line in (frame()[:at] + byte + frame()[at + 1 :], frame(), frame()):
        arm.hear(line, 0.0)
        assert (arm.readings["arm"], arm.complaint) == (before, "")


def test_a_reading_is_pieced_together_when_every_frame_is_damaged_but_never_from_an_angle_gone_quiet():
    def without(key):
        return frame().replace(f'"{key}":'.encode(), b"????")

    arm = Roarm()
    assert arm.hear(b"".join(map(without, "bsetrg")), 0.0)
    assert arm.readings["arm"].joints == ANGLES[:5]
    arm.hear(frame(), 0.0)
    assert not arm.hear(9 * without("e"), 0.1)


def test_angles_from_before_a_silence_do_not_outvote_new_ones():
    arm = Roarm()
    arm.hear(3 * frame(), 0.0)
    assert not arm.hear(2 * frame((*HOME, 3.0)), 5.0)
    assert arm.hear(frame((*HOME, 3.0)), 5.0)
    assert arm.readings["arm"].joints == HOME


@pytest.mark.parametrize(
    ("line", "read"),
    [
        (b'"T":105}', {}),
        (b"T:105}", None),
        (b"105}", None),
        (b"{}T:105}", {}),
        (b"{T:1,'T':+2.e}rest", {"T": 2}),
        (b'{"T":"105",a:true,b:[1]}', {"T": 105, "a": 1, "b": 0}),
        (b"{T:1,}", None),
        (b"{T:1\0}", None),
    ],
)
def test_the_emulators_parser_is_as_lenient_as_arduinojson(line, read):
    assert read_numbers(line + b"\n") == read


LINES = pytest.mark.parametrize(
    "line", [POLL, STREAM, move_line(ANGLES[:5], 0.4, 1.0)], ids=["poll", "mode", "move"]
)


@LINES
def test_a_line_is_strict_json_whichever_copy_of_a_key_counts(line):
    pairs = json.loads(line, object_pairs_hook=list)
    assert dict(pairs) == dict(reversed(pairs))
    assert type(dict(pairs)["T"]) is int


@LINES
def test_no_lost_byte_but_the_brace_drops_the_arm_or_costs_a_field(line):
    meant = read_numbers(line).keys() - ({"acc", "tor", "cmd"} if MOVE in line else set())
    reads = [read_numbers(line[:at] + line[at + 1 :]) for at in range(len(line))]
    assert reads[0] == read_numbers(line)
    harmful = [
        at
        for at, read in enumerate(reads)
        if read is not None and not (read.get("T") and read.keys() >= meant)
    ]
    assert harmful == [line.index(b"{")]


@LINES
def test_past_the_brace_only_a_line_end_or_a_point_before_the_code_drops_the_arm(line):
    meant, falls = read_numbers(line), set()
    for damaged in each_damage(line, b"{}[]\"',:.-+e 07tT\n\0\xff"):
        read = read_numbers(damaged)
        if read is None or damaged[:3] != line[:3] or damaged.count(b"\n") > 1:
            continue
        if int(read["T"]) == 0:
            falls.add(damaged.rpartition(b":")[2].strip())
        if read["T"] == meant["T"] and damaged.count(b"}") == 1 and damaged.endswith(b"}\n"):
            assert read.keys() >= meant.keys() - {"acc", "tor"} - ({"cmd"} if MOVE in line else set())
    assert falls == {b".%d}" % meant["T"], b".%02d}" % (meant["T"] % 100)}


@pytest.mark.parametrize("make", [poll_line, stream_line, lambda bare: move_line(HOME, 0.4, 1.0, bare)])
def test_with_bare_keys_a_line_means_the_same_and_only_an_empty_object_drops_the_arm(make):
    assert read_numbers(make(bare=True)) == read_numbers(make(bare=False))
    for damaged in each_damage(make(bare=True), b"{}[]\"',:.-+e 07tT\n\0\xff"):
        reads = [read_numbers(piece + b"\n") for piece in damaged.split(b"\n")[:-1]]
        assert damaged.startswith(b"{}") or all(read is None or int(read.get("T", 0)) for read in reads)


def prompts(arm, seconds, report, start=0.0):
    """What is sent to a firmware that answers `report(request, tick)` every 20 ms."""
    sent = []
    for tick in range(round(seconds / 0.02)):
        now = start + 0.02 * tick
        sent.append(arm.prompt(now, up=bool(arm.readings)))
        arm.hear(report(sent[-1], tick), now + 0.01)
    return [request for request in sent if request]


def test_an_arm_that_streams_is_sent_next_to_nothing():
    assert prompts(Roarm(), 10, lambda _, tick: frame(tB=tick)) == [ROLL_CALL]
    assert prompts(Roarm(), 10, lambda *_: frame()) == [ROLL_CALL] * 5


def test_an_arm_that_does_not_stream_is_polled():
    arm = Roarm()
    assert prompts(arm, 10, lambda asked, _: frame() if asked else b"").count(POLL) > 200
    assert arm.readings["arm"].stamp > 9.8


def test_a_roarm_m2_is_named_and_never_driven():
    arm = Roarm()
    assert arm.hear(
        9 * b'{"T":1051,"x":309,"y":3,"z":238,"b":0.01,"s":0,"e":1.57,"t":3.14,"torB":0}\r\n', 0.0
    )
    assert ("RoArm-M2" in arm.complaint, arm.readings) == (True, {})


def test_one_servo_is_called_dead_only_when_it_fails_twice():
    arm, failed = Roarm(), POLL + b"Servo ID:14 status: failed.\r\n" + 3 * frame()
    arm.hear(failed, 0.0)
    assert arm.complaint == ""
    arm.hear(failed, 1.0)
    assert "elbow servo" in arm.complaint


def test_ten_seconds_of_deafness_are_reported_as_a_fall(caplog):
    arm = Roarm()
    arm.hear(frame(), 0.0)
    arm.hear(frame(), 10.05)
    assert "fall" in caplog.text


def test_a_set_point_is_repeated_only_while_the_arm_is_off_it_or_stirs():
    hold = Commands(arm=ArmCommand(ANGLES[:5], 0.0))
    with Wire(frame()) as wire, connected(DESK, f"arm=roarm:{wire.path}") as backend:
        backend.until(lambda _: wire.received.count(MOVE) >= 2, hold)
        for _ in range(10):
            backend.tick(hold)
        assert wire.received.count(MOVE) == 2
        wire.report = frame((0.11, *ANGLES[1:]))
        backend.until(lambda _: wire.received.count(MOVE) == 3, hold)


def test_servos_that_do_not_answer_are_a_fault_not_a_pose():
    arm = Roarm()
    arm.hear(3 * frame(NO_SERVOS), 0.0)
    assert "no power" in arm.complaint
    arm.hear(3 * frame((*ANGLES[:3], -math.pi, *ANGLES[4:])), 0.0)
    assert "wrist servo" in arm.complaint
    assert arm.readings == {}


def test_a_run_refuses_an_arm_without_power():
    with Emulator("roarm", DESK, powered=False) as bench, pytest.raises(RunFault, match="12 V"):
        connected(DESK, *bench.connect).__enter__()


def test_told_to_use_bare_keys_the_driver_sends_no_quote():
    class SilentUntilAsked(Wire):
        def hear(self, data):
            if b"T:105" in self.received:
                self.report = frame()

    machine = robot("roarm_desk", hardware={"roarm_lines": "bare_keys"})
    with SilentUntilAsked() as wire, connected(machine, f"arm=roarm:{wire.path}") as backend:
        backend.until(lambda _: b"T:102.0}" in wire.received, Commands(arm=ArmCommand(HOME, 0.0)))
    assert b'"' not in wire.received
    assert {read_numbers(line)["T"] for line in wire.received.splitlines()} == {102, 105, 605}


def test_a_reboot_takes_the_link_down_and_no_old_motion_follows_it():
    move = Commands(arm=ArmCommand(HOME, 0.0))
    with Wire(frame()) as wire, connected(DESK, f"arm=roarm:{wire.path}") as backend:
        backend.until(lambda _: MOVE in wire.received, move)
        wire.report = b"All bus servos status checked.\r\n"
        backend.until(lambda seen: seen.links["arm"] == "stale", move)
        asked = wire.received.count(POLL)
        backend.until(lambda _: wire.received.count(POLL) > asked + 1, move)
        before = wire.received
        backend.tick(move)
        wire.report = frame()
        backend.until(lambda seen: seen.links["arm"] == "up", None)
    assert MOVE not in wire.received.removeprefix(before)
    assert {read_numbers(line)["T"] for line in wire.received.splitlines()} == {102, 105, 605}


def test_the_end_of_a_run_holds_the_measured_pose_and_keeps_the_commanded_grip():
    with Wire(frame()) as wire, connected(DESK, f"arm=roarm:{wire.path}") as backend:
        backend.until(lambda _: MOVE in wire.received, Commands(arm=ArmCommand(HOME, 0.0)))
    last = [line for line in map(read_numbers, wire.received.splitlines()) if line["T"] == 102][-1]
    assert [last[joint] for joint in JOINT_NAMES] == pytest.approx(ANGLES[:5])
    assert last["hand"] == pytest.approx(math.pi, abs=1e-3)


class Arm:
    """The emulated firmware on a simulator, in simulated time."""

    def __init__(self):
        self.simulator = make_simulator(DriverSetup(DESK, empty_world()))
        self._firmware, self._motors = RoarmFirmware(Body(DESK)), Motors(self.simulator)

    def send(self, text, wait=0.1):
        body, data, sent = self._firmware.body, f"{text}\n".encode(), b""
        for _ in range(round(wait / 0.02)):
            self.simulator.advance_to(self.simulator.time + 0.02)
            body.senses = SensorValues.among(self.simulator.read())
            sent += self._firmware.turn(data, self.simulator.time)
            data = b""
            while body.acts:
                self._motors.apply(body.acts.pop(0))
        return sent

    def feedback(self):
        return json.loads(self.send('{"T": 105}'))


@pytest.fixture
def arm():
    arm = Arm()
    arm.send(QUIET.decode())
    return arm


def test_power_that_is_lost_later_is_named_though_the_angles_look_sound():
    bench, arm = Arm(), Roarm()

    def report(request, _):
        return bench.send(request.decode(), 0.02)

    prompts(arm, 1, report)
    assert (list(arm.readings), arm.complaint) == (["arm"], "")
    bench._firmware.body.powered = False
    prompts(arm, 3.5, report, start=1)
    assert "12 V" in arm.complaint
    bench._firmware.body.powered = True
    prompts(arm, 2, report, start=4.5)
    assert arm.complaint == ""


def test_the_firmwares_elbow_sags_as_owners_report(arm):
    arm.send(move_line(HOME, 0.0, 1.0).decode(), 1.0)
    assert 0.044 <= arm.feedback()["e"] - HOME[2] <= 0.049


def test_the_firmware_starts_streaming_and_can_be_quiet_or_echo():
    arm = Arm()
    assert arm.send("nonsense", 0.4).count(b'{"T":1051,') > 5
    arm.send(QUIET.decode())
    assert arm.send('{"T":9999}') == b""
    arm.send('{"T":605,"cmd":1}')
    assert arm.send('{"T":105}').startswith(b'{"T":105}\r\n\r\n{"T":1051,')


def test_the_firmware_reports_its_tip_and_drives_an_omitted_joint_to_zero(arm):
    arm.send('{"T":102,"base":0.5,"hand":2.0,"spd":1000.5}', 2.0)
    report = arm.feedback()
    assert [report[key] for key in "bsetrg"] == pytest.approx([0.5, 0, 0, 0, 0, 2.0], abs=0.01)
    assert report["z"] == pytest.approx(1000 * forward([report[key] for key in "bset"]).z, abs=1e-3)


@pytest.mark.parametrize("line", ['{"T":0}', '{"base":0.1}', '"T":105}'])
def test_the_firmware_goes_limp_and_deaf_for_ten_seconds(arm, line):
    arm.send(line)
    assert arm.send('{"T":105}', 9.5) == b""
    assert json.loads(arm.send("", 1.0))["z"] < 0


def test_the_firmware_blocks_in_a_straight_line_and_for_ever_at_speed_zero(arm):
    goal = '"T":104,"x":300,"y":50,"z":150,"t":0,"r":0,"g":3.14'
    assert arm.send(f'{{{goal},"spd":0.25}}\n{{"T":105}}', 0.4) == b""
    arm.send("", 1.0)
    assert [arm.feedback()[key] for key in "xyz"] == pytest.approx([300, 50, 150], abs=18)  # it sags
    assert arm.send(f'{{{goal}}}\n{{"T":105}}', 15.0) == b""


def test_the_firmware_homes_by_itself_when_it_reboots_and_streams_again(arm):
    arm.send('{"T":101,"joint":1,"rad":0.5}', 1.0)
    assert b"1051" not in arm.send('{"T":600}', 3.8)
    lines = arm.send("", 2.0).splitlines()
    assert b"Server Starts." in lines
    assert json.loads(lines[-1])["b"] == pytest.approx(0, abs=0.01)
