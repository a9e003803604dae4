"""A stop counts when the odometry shows it, whatever the driver."""

import math
import time

import pytest

import missiontree
from missiontree.config.world import empty_world
from missiontree.core.geometry import ORIGIN, STOP, Twist
from missiontree.core.observation import Odometry
from missiontree.drivers import Connection, Driver, DriverSetup
from missiontree.language.load import Request, load_mission
from missiontree.runtime.session import Session
from tests.drivers.rigging import Emulator, robot

ROVER = robot("rover")
DRIVE = "tree: {drive: {vx: 0.2, seconds: 0.3}}"


class Mock(Driver):
    """A user's base, which misses its first `missed` stops."""

    serves = {"base": ("odometry",)}

    def __init__(self, missed=0, twist=STOP, moves=True, falls_silent=False):
        super().__init__([Connection("base", "mock")], DriverSetup(ROVER, empty_world()))
        self.missed, self.twist, self.moves, self.falls_silent = missed, twist, moves, falls_silent
        self.stops, self.pose, self.read_at = 0, ORIGIN, 0.0

    def read(self, now):
        self.pose, self.read_at = self.pose.advanced(self.twist, now - self.read_at), now
        return {} if self.stops and self.falls_silent else {"odometry": Odometry(now, self.pose, self.twist)}

    def write(self, commands):
        if commands.base != STOP and self.moves:
            self.twist = commands.base

    def stop(self):
        self.stops += 1
        if self.stops > self.missed:
            self.twist = STOP


@pytest.fixture
def run(write, monkeypatch):
    def run(driver, mission=DRIVE, patience=30.0):
        monkeypatch.setattr("missiontree.safety.standstill._PATIENCE", patience)
        request = Request(write("go.yaml", mission), ROVER)
        return Session(load_mission(request), [driver]).run()

    return run


def test_a_missed_stop_is_repeated_until_it_shows(run):
    base = Mock(missed=8)
    assert (run(base).status, base.twist) == ("success", STOP)


def test_a_mock_that_never_moves_has_stopped(run):
    assert run(Mock(moves=False)).status != "error"


@pytest.mark.parametrize(
    ("options", "seen"),
    [({"missed": math.inf}, "still reports 0.20 m/s"), ({"falls_silent": True}, "MAY STILL BE MOVING")],
)
def test_a_stop_that_never_shows_is_an_error(run, caplog, options, seen):
    result = run(Mock(**options), patience=0.2)
    assert (result.exit_code, result.reason) == (3, "stop_unconfirmed")
    assert seen in result.failure.message
    assert "had ended with success" in result.failure.message
    assert seen in caplog.text


def test_a_base_that_only_another_program_drives_is_not_waited_for(run):
    base = Mock(missed=math.inf, twist=Twist(0.3))
    assert (run(base, "tree: {wait: 0.1}").status, base.stops) == ("success", 1)


def test_a_board_that_drives_on_ends_the_run_at_once(write, monkeypatch):
    monkeypatch.setattr("missiontree.safety.standstill._PATIENCE", 0.2)
    mission = write("go.yaml", "tree: {sequence: [drive: {vx: 0.2, seconds: 1}, wait: 100]}")
    with Emulator("wheeltec", ROVER) as bench:
        bench.terminals["base"].damage = lambda data: b"" if bench.simulator.velocity.vx > 0.04 else data
        began = time.monotonic()
        result = missiontree.run(mission, robot=ROVER, connect=bench.connect)
    assert (result.exit_code, result.reason) == (3, "stop_unconfirmed")
    assert time.monotonic() - began < 90
