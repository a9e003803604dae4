"""Driving by the keyboard."""

import os
import select
import termios

import pytest

from missiontree.core.errors import InputError
from missiontree.core.geometry import STOP, Twist
from missiontree.language.load import Request
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.testing.harness import Harness
from missiontree.tools.keyboard import Keyboard
from missiontree.tools.teleop import teleop_mission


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
