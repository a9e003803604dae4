"""The firmwares' own parsers, and that our frames get through them."""

import random
import time

import pytest

from benchmarks._damage import PARSERS, moves_after, stopped_by
from benchmarks._wire import BOARDS, Wire
from missiontree.core.clock import random_stream
from missiontree.core.commands import Commands
from missiontree.core.geometry import Twist
from missiontree.drivers.link import link
from missiontree.drivers.stm32.rosmaster import Rosmaster
from missiontree.drivers.stm32.team import TeamChassis
from missiontree.drivers.stm32.wheeltec import Wheeltec
from missiontree.simulation.emulators.damage import at_random, each_damage
from tests.drivers.rigging import connected, robot

R2 = robot("robocon_r2")
DIALECTS = {"wheeltec": Wheeltec(R2), "rosmaster": Rosmaster(R2), "stm32": TeamChassis(R2)}


def test_without_a_lead_in_one_lost_byte_makes_a_wheeltec_miss_every_stop():
    board = BOARDS["wheeltec"]
    assert PARSERS["wheeltec"]().feed(board.stop[1:] + 100 * board.stop) == []
    assert stopped_by("wheeltec", (board.moving, *[board.stop] * 5))[0] is None


def test_a_rosmaster_spoils_a_frame_that_follows_a_broken_one_too_closely():
    stop = BOARDS["rosmaster"].stop
    assert PARSERS["rosmaster"]().feed(b"\xff\xfc\x11" + bytes(20) + stop) == []


def test_the_teams_chassis_reads_only_the_first_frame_of_a_burst():
    board = BOARDS["stm32"]
    assert PARSERS["stm32"]().feed(board.moving + board.stop) == [board.moving[3:-3]]
    assert PARSERS["stm32"]().feed(b"\0" + board.stop) == []


@pytest.mark.parametrize("driver", BOARDS)
def test_a_frame_gets_through_from_any_state(driver):
    rng, dialect = random.Random(0), DIALECTS[driver]
    start = dialect.stop_frame[:2]
    for _ in range(3000):
        pieces = [start, start[:1], bytes([rng.randrange(20)]), rng.randbytes(rng.randrange(6))]
        noise = b"".join(rng.choices(pieces, k=rng.randrange(8)))
        twist = Twist(*(rng.uniform(-1, 1) for _ in range(3))) if rng.random() < 0.5 else Twist()
        frame = dialect.encode(Commands(twist))
        parser = PARSERS[driver]()
        if dialect.gap:
            parser.feed(noise)
            noise = b""
        payloads = parser.feed(noise + dialect.lead_in + frame)
        assert payloads[-1][:8] in frame
        assert moves_after(driver, payloads, True) == (twist != Twist())


def test_a_stop_leaves_the_line_idle_after_the_last_command(monkeypatch):
    written, write = [], link.os.write
    with Wire() as wire, connected(R2, f"base=stm32:{wire.path}") as backend:
        monkeypatch.setattr(
            link.os, "write", lambda port, data: written.append((data, time.monotonic())) or write(port, data)
        )
        backend.tick(Commands(Twist(0.2)))
        backend.stop()
        command, stop = [at for data, at in written if data.startswith(b"\x55\xaa")]
    assert stop - command > 0.002  # the frame's own time on the wire


def test_damage_loses_adds_and_changes_bytes():
    assert set(each_damage(b"ab", b"x")) == {b"a", b"b", b"xb", b"ax", b"xab", b"axb", b"abx"}
    damage = at_random(1.0, random_stream(0, "test"))
    damaged = {damage(b"a") for _ in range(50)}
    assert b"a" not in damaged
    assert set(map(len, damaged)) == {0, 1, 2}
