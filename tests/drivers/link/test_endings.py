"""However the mission's process ends, and whichever byte is damaged, the board stops."""

import pytest

from benchmarks._damage import stopped_by
from benchmarks._endings import driving, end
from benchmarks._wire import BOARDS, second_reader, wait_for


def stops_since_the_last_motion(wire, board):
    tail = wire.received.rpartition(board.moving)[2]
    assert board.sent(board.stop).startswith(tail.replace(board.sent(board.stop), b""))
    return tail.count(board.stop)


def assert_no_damage_keeps_it_moving(device):
    """Split by frame, since a busy machine reads several at once."""
    board = BOARDS[device.driver]
    assert device.received.rpartition(board.moving)[0].endswith(board.lead_in)
    stops = [board.sent(board.stop)] * min(3, stops_since_the_last_motion(device, board))
    assert stopped_by(device.driver, (board.sent(board.moving), *stops))[0] == 2
    assert not device.moving


@pytest.mark.parametrize(
    ("driver", "ending", "exit_code"),
    [
        ("wheeltec", "success", 0),
        ("rosmaster", "failure", 1),
        ("stm32", "exception", 3),
        ("rosmaster", "ctrl-c", 130),
        ("wheeltec", "sigterm", 130),
        ("stm32", "hang-up", 130),
        *[(driver, "kill -9", -9) for driver in BOARDS],
    ],
)
def test_the_board_stops_when_the_process_ends(tmp_path, driver, ending, exit_code):
    with driving(driver, tmp_path) as (process, device):
        end(process, ending, tmp_path)
        assert process.wait(120) == exit_code
        wait_for(lambda: stops_since_the_last_motion(device, BOARDS[driver]) >= 3)
    assert device.received.startswith(BOARDS[driver].sent(BOARDS[driver].stop))
    assert_no_damage_keeps_it_moving(device)


def test_stops_go_out_while_a_tick_hangs_and_ctrl_c_still_ends_the_run(tmp_path):
    with driving("wheeltec", tmp_path) as (process, device):
        end(process, "hung tick", tmp_path)
        wait_for(lambda: stops_since_the_last_motion(device, BOARDS["wheeltec"]) >= 10)
        assert process.poll() is None
        end(process, "ctrl-c", tmp_path)
        assert process.wait(120) == 130
    assert_no_damage_keeps_it_moving(device)


def test_a_board_that_ignores_the_stop_turns_ctrl_c_into_exit_code_3(tmp_path):
    with driving("wheeltec", tmp_path) as (process, device):
        device.damage = lambda _: b""
        end(process, "ctrl-c", tmp_path)
        assert process.wait(120) == 3
    assert stops_since_the_last_motion(device, BOARDS["wheeltec"]) > 10


def test_the_guardian_undoes_another_programs_port_settings(tmp_path):
    with driving("rosmaster", tmp_path) as (process, device):
        end(process, "frozen", tmp_path)
        with second_reader(device, resets_port=True):
            before = device.received.count(BOARDS["rosmaster"].stop)
            wait_for(lambda: device.received.count(BOARDS["rosmaster"].stop) > before + 5, 30)
