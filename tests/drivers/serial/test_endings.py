"""However the mission's process ends, the last frame on the wire is a stop."""

import pytest

from benchmarks._endings import driving, end
from benchmarks._wire import BOARDS, wait_for


def stops_since_the_last_motion(wire, board):
    tail = wire.received.rpartition(board.moving)[2]
    assert board.stop.startswith(tail.replace(board.stop, b""))
    return tail.count(board.stop)


@pytest.mark.parametrize(
    ("driver", "ending", "exit_code"),
    [
        ("wheeltec", "success", 0),
        ("rosmaster", "failure", 1),
        ("stm32", "exception", 3),
        ("rosmaster", "ctrl-c", 130),
        ("wheeltec", "sigterm", 130),
        ("stm32", "hang-up", 130),
        ("wheeltec", "kill -9", -9),
    ],
)
def test_a_stop_goes_out_when_the_process_ends(tmp_path, driver, ending, exit_code):
    with driving(driver, tmp_path) as (process, wire):
        end(process, ending, tmp_path)
        assert process.wait(120) == exit_code
        wait_for(lambda: stops_since_the_last_motion(wire, BOARDS[driver]) >= 2)
    assert wire.received.startswith(BOARDS[driver].stop)
    assert wire.received.endswith(BOARDS[driver].stop)


def test_stops_go_out_while_a_tick_hangs_and_ctrl_c_still_ends_the_run(tmp_path):
    with driving("rosmaster", tmp_path) as (process, wire):
        end(process, "hung tick", tmp_path)
        wait_for(lambda: stops_since_the_last_motion(wire, BOARDS["rosmaster"]) >= 10)
        assert process.poll() is None
        end(process, "ctrl-c", tmp_path)
        assert process.wait(120) == 130
    assert wire.received.endswith(BOARDS["rosmaster"].stop)
