"""A Rosmaster's type, its wheel limit and its latch."""

import pytest

from benchmarks._wire import BOARDS, Wire
from missiontree.core.commands import Commands
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Twist
from missiontree.drivers.stm32 import rosmaster
from missiontree.simulation.emulators.boards import RosmasterFirmware
from missiontree.simulation.emulators.firmware import Body
from tests.drivers.rigging import Emulator, connected, robot


def model(name):
    return robot("rover", hardware={"rosmaster_model": name})


def test_a_board_of_another_type_is_refused():
    with (
        Emulator("rosmaster", model("x3_plus")) as bench,
        pytest.raises(RunFault, match=r"x3_plus, but hardware\.rosmaster_model is x3"),
        connected(model("x3"), *bench.connect),
    ):
        pass


def test_an_ackermann_board_is_refused():
    board = rosmaster.Rosmaster(model("x3"))
    board.hear(bytes.fromhex("FF FB 05 15 05 00 1F"), 0.0)
    assert "R2" in board.complaint


def test_a_board_that_does_not_say_its_type_is_driven_with_a_warning(caplog):
    board = BOARDS["rosmaster"]
    with Wire(board.report) as wire, connected(model("x3"), f"base=rosmaster:{wire.path}") as backend:
        backend.until(lambda _: board.moving in wire.received, Commands(Twist(0.2)))
    assert board.sent(bytes.fromhex("FF FC 05 50 15 00 6A")) in wire.received
    assert "does not say its type" in caplog.text


@pytest.mark.parametrize(("name", "vy"), [("x3", 0.4), ("x3_plus", -0.4), ("x1", 0.0)])
def test_a_command_too_fast_for_a_wheel_keeps_its_path(name, vy):
    def driven(frame):
        firmware = RosmasterFirmware(Body(model(name)))
        firmware.turn(frame, 0.0)
        return firmware.body.acts[-1].base

    raw = driven(rosmaster.TO_BOARD.wrap(rosmaster.pack(rosmaster.MOTION, 1, 900, round(1000 * vy), 2000)))
    assert raw.wz / raw.vx < 0.9 * 2 / 0.9
    twist = driven(rosmaster.Rosmaster(model(name)).encode(Commands(Twist(0.9, vy, 2.0))))
    assert (twist.wz / twist.vx, twist.vy / twist.vx) == pytest.approx((2 / 0.9, vy / 0.9), abs=0.01)
    spec = rosmaster.MODELS[name]
    assert twist.vx + abs(twist.vy) + twist.wz * spec.lever == pytest.approx(spec.wheel_limit, abs=0.003)


@pytest.mark.parametrize("volts", [9.0, 14.0])
def test_a_wrong_voltage_latches_the_board_for_good_and_the_host_names_it(volts):
    firmware, host = RosmasterFirmware(Body(model("x3"), volts=volts)), rosmaster.Rosmaster(model("x3"))
    for step in range(100):
        now = step / 20
        host.hear(firmware.turn(host.prompt(now, up=now < 2.5), now), now)
        assert now > 2.5 or not host.complaint
        if now > 2.2:
            firmware.body.volts = 12.0
    firmware.turn(host.encode(Commands(Twist(0.2))), 5.0)
    assert [act.base for act in firmware.body.acts] == [STOP]
    assert "reset key" in host.complaint
