"""The boards' protocols, byte for byte."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.core.geometry import Twist
from missiontree.drivers.stm32 import rosmaster, wheeltec
from missiontree.drivers.stm32.framing import Parser, TeamEnvelope, crc8
from missiontree.drivers.stm32.team import Codec, TeamChassis
from missiontree.language.load import load_robot
from missiontree.robocon.board import TeamIntake
from tests.drivers.rigging import CATALOGUE, MECANUM, POSE, VELOCITY, WHEELS, drivers, robot

ROBOT = robot(base=MECANUM)
JUNE = robot(
    base=MECANUM,
    hardware={
        "stm32": {
            "base": {"command": [*VELOCITY, {"value": 1}, {"value": 1}]},
            "intake": {
                "command": [
                    {"name": "command", "codes": {"off": 4, "take": 2, "reverse": 5, "release": 3}},
                    {},
                ]
            },
        }
    },
)
COMMANDS = [
    (
        TeamChassis,
        ROBOT,
        Twist(0.5, -0.25, 1),
        "55 AA 0F 00 00 00 3F 00 00 80 BE 00 00 80 3F 02 01 00 CA 0D 0A",
    ),
    (TeamChassis, ROBOT, Twist(-0.0), "55 AA 0F 00 00 00 00 00 00 00 00 00 00 00 00 02 01 00 A0 0D 0A"),
    (TeamChassis, JUNE, Twist(1.0), "55 AA 0E 00 00 80 3F 00 00 00 00 00 00 00 00 01 01 C5 0D 0A"),
    (wheeltec.Wheeltec, ROBOT, Twist(0.2), "7B 00 00 00 C8 00 00 00 00 B3 7D"),
    (wheeltec.Wheeltec, ROBOT, Twist(-0.3, 0.125, 0.5), "7B 00 00 FE D4 00 7D 01 F4 D9 7D"),
    (rosmaster.Rosmaster, ROBOT, Twist(0.2, -0.1, 0.5), "FF FC 0A 12 01 C8 00 9C FF F4 01 75"),
    (rosmaster.Rosmaster, ROBOT, Twist(), "FF FC 0A 12 01 00 00 00 00 00 00 1D"),
]
WHEELTEC_REPORT = "7B 00 00 FA FF 9C 01 F4 00 00 FF 59 40 00 00 00 00 00 07 55 2F 76 FA 7D"
ROSMASTER_REPORTS = (
    "FF FB 0A 0A FA 00 9C FF F4 01 79 17",
    "FF FB 15 0B 00 00 00 00 AB F8 00 00 00 00 00 40 00 00 00 00 00 00 03",
)
TAKE = "55 AA 07 02 01 00 00 B4 42 00 C1 0D 0A"
RELEASE = "55 AA 02 03 00 EF 0D 0A"
STATUS = "55 AA 0A 02 02 01 00 00 01 00 00 01 07 21 0D 0A"
EXAMPLES = [
    (TeamEnvelope(), COMMANDS[0][3], "<3f3B", (0.5, -0.25, 1.0, 2, 1, 0)),
    (TeamEnvelope(), COMMANDS[1][3], "<3f3B", (0, 0, 0, 2, 1, 0)),
    (TeamEnvelope(), COMMANDS[2][3], "<3f2B", (1, 0, 0, 1, 1)),
    (TeamEnvelope(), TAKE, "<2BfB", (2, 1, 90.0, 0)),
    (TeamEnvelope(), RELEASE, "2B", (3, 0)),
    (TeamEnvelope(), STATUS, "10B", (2, 2, 1, 0, 0, 1, 0, 0, 1, 7)),
    (wheeltec.TO_BOARD, COMMANDS[3][3], wheeltec.COMMAND.format, (0, 200, 0, 0)),
    (wheeltec.TO_BOARD, COMMANDS[4][3], wheeltec.COMMAND.format, (0, -300, 125, 500)),
    (wheeltec.FROM_BOARD, WHEELTEC_REPORT, ">B9hH", (0, 250, -100, 500, 0, -167, 16384, 0, 0, 1877, 12150)),
    (rosmaster.TO_BOARD, COMMANDS[5][3], "<2B3h", (0x12, 1, 200, -100, 500)),
    (rosmaster.TO_BOARD, COMMANDS[6][3], "<2B3h", (0x12, 1, 0, 0, 0)),
    (rosmaster.FROM_BOARD, ROSMASTER_REPORTS[0], "<B3hB", (0x0A, 250, -100, 500, 121)),
    (rosmaster.FROM_BOARD, ROSMASTER_REPORTS[1], "<B9h", (0x0B, 0, 0, -1877, 0, 0, 16384, 0, 0, 0)),
]


def heard(board, *frames):
    assert board.hear(bytes.fromhex(" ".join(frames)), 1.0)
    return board.readings


def test_the_crc_has_its_catalogued_check_value():
    assert crc8(b"123456789") == 0xA1


@pytest.mark.parametrize(("envelope", "frame", "layout", "values"), EXAMPLES)
def test_each_example_frame_is_wrapped_and_unwrapped_exactly(envelope, frame, layout, values):
    assert envelope.wrap(struct.pack(layout, *values)) == bytes.fromhex(frame)
    assert [struct.unpack(layout, found) for found in Parser(envelope).feed(bytes.fromhex(frame))] == [values]


@pytest.mark.parametrize(("board", "machine", "twist", "frame"), COMMANDS)
def test_a_velocity_becomes_the_example_frame(board, machine, twist, frame):
    assert board(machine).encode(Commands(twist)) == bytes.fromhex(frame)


def test_an_intake_command_becomes_the_example_frame():
    late = [field.model_dump() for field in ROBOT.hardware.stm32.intake.command]
    late[2]["value"] = 90
    with_yaw = robot(hardware={"stm32": {"intake": {"command": late}}})
    assert TeamIntake(with_yaw).encode(Commands(intake="take")) == bytes.fromhex(TAKE)
    assert TeamIntake(JUNE).encode(Commands(intake="release")) == bytes.fromhex(RELEASE)


@pytest.mark.parametrize("command", ["off", "take", "reverse", "release"])
def test_each_intake_command_can_be_told_from_the_others(command):
    codec = Codec(ROBOT.hardware.stm32.intake.command, "little")
    assert codec.decode(codec.encode({"command": command})[3:-3]) == {"command": command}


def test_the_example_reports_become_readings():
    for readings, volts in (
        (heard(wheeltec.Wheeltec(ROBOT), WHEELTEC_REPORT), 12.15),
        (heard(rosmaster.Rosmaster(ROBOT), *ROSMASTER_REPORTS), 12.1),
    ):
        assert readings["odometry"].twist == Twist(0.25, -0.1, 0.5)
        assert readings["imu"].yaw_rate == pytest.approx(0.5, abs=2e-4)
        assert readings["imu"].acceleration[2] == pytest.approx(9.8, abs=1e-3)
        assert (readings["battery"].volts, readings["battery"].charge) == pytest.approx(
            (volts, (volts - 10) / 2.6)
        )
    intake = heard(TeamIntake(ROBOT), STATUS)["intake"]
    assert (intake.ball, intake.colour, intake.jammed) == ("held", "none", False)


def test_the_newer_rosmaster_imu_keeps_its_sign():
    board = rosmaster.Rosmaster(ROBOT)
    board.hear(rosmaster.FROM_BOARD.wrap(struct.pack("<B9h", 0x0E, 0, 0, 500, 0, 0, 9800, 0, 0, 0)), 0.0)
    assert (board.readings["imu"].yaw_rate, board.readings["imu"].acceleration) == (0.5, (0, 0, 9.8))


def test_an_inhibited_wheeltec_is_unfit_to_drive():
    board = wheeltec.Wheeltec(ROBOT)
    board.hear(wheeltec.FROM_BOARD.wrap(wheeltec.REPORT.pack(1, *[0] * 9, 9500)), 0.0)
    assert "9.5 V" in board.complaint


def test_a_boards_own_pose_is_followed_except_when_it_jumps_or_is_no_number():
    board = TeamChassis(robot(base=MECANUM, hardware={"stm32": {"base": {"feedback": VELOCITY + POSE}}}))
    for number, x in enumerate((5.0, 5.02, float("nan"), 5.04, 0.0, 0.02)):
        board.hear(TeamEnvelope().wrap(struct.pack("<6f", 0, 0, 0, x, 0, 0)), 0.05 * number)
    assert board.readings["odometry"].pose.x == pytest.approx(0.06, abs=1e-5)


ENVELOPES = [(TeamEnvelope(10), 10), (wheeltec.FROM_BOARD, 21), (rosmaster.FROM_BOARD, 8)]
MARKERS = st.sampled_from(
    [b"\x55\xaa", b"\x55\xaa\x0a", b"\x55\xaa\xff", b"\r\n", b"{", b"}", b"\xff\xfb\x15", b"\xff"]
)
NOISE = st.lists(MARKERS | st.binary(max_size=6), max_size=8).map(b"".join)


def is_frame(envelope, stream, at):
    return any(
        stream.startswith(envelope.wrap(stream[at + envelope.header :][:size]), at) for size in range(22)
    )


@pytest.mark.parametrize(("envelope", "size"), ENVELOPES)
@given(data=st.data())
def test_frames_survive_any_garbage_between_them_and_any_split(envelope, size, data):
    parts = data.draw(
        st.lists(st.tuples(NOISE, NOISE.map(lambda raw: raw[:size].ljust(size, b"}"))), max_size=4)
    )
    stream, starts = b"", set()
    for garbage, payload in parts:
        starts.add(len(stream + garbage))
        stream += garbage + envelope.wrap(payload)
    stream += bytes(32)  # a false header holds frames back only until more bytes have come
    cuts = sorted(data.draw(st.sets(st.integers(0, len(stream)))))
    parser, found = Parser(envelope), []
    for begin, end in zip([0, *cuts], [*cuts, len(stream)], strict=True):
        found += parser.feed(stream[begin:end])
        assert len(parser.pending) < 24
    assert found == Parser(envelope).feed(stream)
    # Garbage that happens to pass a one-byte check is a frame to any parser.
    others = (at for at in range(len(stream)) if stream.startswith(envelope.start, at) and at not in starts)
    if not any(is_frame(envelope, stream, at) for at in others):
        assert found == [payload for _, payload in parts]


@pytest.mark.parametrize(("envelope", "frame", "layout", "values"), EXAMPLES)
def test_no_single_flipped_bit_gets_through(envelope, frame, layout, values):
    sound = int(frame.replace(" ", ""), 16)
    size = len(frame.split())
    assert not any(Parser(envelope).feed((sound ^ 1 << bit).to_bytes(size, "big")) for bit in range(8 * size))


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("base: {command: [{name: vx}, {name: vz}]}", "cannot carry 'vz'"),
        ("base: {command: [{name: vx}, {name: vx}]}", "twice"),
        ("base: {command: []}", "needs fields named vx and wz"),
        ("base: {feedback: [{name: vx}, {name: wz}, {name: x}]}", "all of x, y and yaw"),
        ("base: {command: [{value: 300}]}", "300 does not fit the type u8"),
        ("base: {command: [{name: vx, scale: 0}]}", "must not be 0"),
        ("intake: {command: [{name: command, codes: {off: 1}}]}", "each of off, take, reverse, release"),
        ("intake: {feedback: [{name: jammed}]}", "named ball"),
    ],
)
def test_a_wrong_layout_is_refused_at_its_line(write, layout, message):
    with pytest.raises(InputError, match=f"bot.yaml:3:.*{message}"):
        load_robot(write("bot.yaml", f"hardware:\n  stm32:\n    {layout}\n"), catalogue=CATALOGUE)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (WHEELS[:3], "one field for each wheel"),
        ([VELOCITY[0], VELOCITY[2]], "needs a field named vy"),
        ([{"name": "vx", "type": "i8", "scale": 1000}, *VELOCITY[1:]], "cannot hold vx = 500 as i8"),
    ],
)
def test_a_layout_that_cannot_carry_the_bases_motion_is_refused(command, message):
    with pytest.raises(InputError, match=message):
        drivers(
            robot(base=MECANUM, hardware={"stm32": {"base": {"command": command}}}), "base=stm32:/nowhere"
        )
