import pytest

from missiontree.core.commands import Commands
from missiontree.core.geometry import STOP, Twist
from missiontree.core.observation import IntakeState
from missiontree.drivers.stm32.rosmaster import Rosmaster
from missiontree.drivers.stm32.team import TeamChassis
from missiontree.drivers.stm32.wheeltec import Wheeltec
from missiontree.robocon.board import TeamIntake
from missiontree.robocon.emulator import TeamIntakeFirmware
from missiontree.simulation.emulators import boards
from missiontree.simulation.emulators.firmware import Body
from missiontree.simulation.sharing import SensorValues
from tests.drivers.rigging import Emulator, connected, robot

R2 = robot("robocon_r2")
TWIST = Twist(0.5, -0.25, 1.0)


@pytest.mark.parametrize(
    ("firmware", "dialect", "after_a_minute"),
    [
        (boards.WheeltecFirmware, Wheeltec, TWIST),
        (boards.RosmasterFirmware, Rosmaster, TWIST),
        (boards.TeamChassisFirmware, TeamChassis, STOP),
    ],
)
def test_only_the_teams_chassis_stops_by_itself(firmware, dialect, after_a_minute):
    board = firmware(Body(R2))
    board.turn(dialect(R2).encode(Commands(TWIST)), 0.0)
    assert board.body.acts[-1].base == TWIST
    board.turn(b"", 60.0)
    assert board.body.acts[-1].base == after_a_minute


@pytest.mark.parametrize(("colour", "rollers"), [("blue", "take"), ("purple", "reverse")])
def test_an_intake_that_reports_no_colour_sorts_by_itself(colour, rollers):
    board = TeamIntakeFirmware(
        Body(R2, senses=SensorValues(others={"intake": IntakeState(0.0, "inside", colour)}))
    )
    board.turn(TeamIntake(R2).encode(Commands(intake="take")), 0.0)
    board.turn(b"", 0.3)
    assert [act.others["intake"] for act in board.body.acts] == [rollers, "off"]


def test_a_simulated_sensor_rides_on_the_emulated_base_and_not_on_the_ticks_commands():
    rover = robot("rover")
    with Emulator("wheeltec", rover) as bench, connected(rover, *bench.connect, "bumper=sim") as backend:
        serial, sim = backend.rig.drivers
        assert sim.whole
        for _ in range(3):
            backend.tick(None)
            sim.write(Commands(Twist(0.3)))
        assert sim.simulator.distance == 0
        backend.until(lambda seen: sim.simulator.pose.x > 0.05 < seen.odometry.pose.x, Commands(Twist(0.3)))
        bench.unplug()
        backend.until(lambda _: sim.simulator.velocity == STOP, Commands(Twist(0.3)))
        assert serial.link.state == "reconnecting"


def test_a_cold_wheeltec_drives_by_itself_and_obeys_only_afterwards():
    board, frame = boards.WheeltecFirmware(Body(R2, cold=True)), Wheeltec(R2).encode(Commands(TWIST))
    for now, twist in [(0, STOP), (9, STOP), (10.1, Twist(0.2)), (12.1, STOP), (12.5, TWIST)]:
        assert board.turn(frame, 50 + now)
        assert board.body.acts[-1].base == twist


def test_a_wheeltec_cuts_its_motors_on_a_flat_battery():
    board, host = boards.WheeltecFirmware(Body(R2, volts=9.5)), Wheeltec(R2)
    host.hear(board.turn(host.encode(Commands(TWIST)), 0.0), 0.0)
    assert (board.body.acts[-1].base, "9.5 V" in host.complaint) == (STOP, True)
