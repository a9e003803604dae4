import pytest

from missiontree.core.clock import SimClock
from tests.drivers.contracts import ArmContract, Backend, BaseContract
from tests.drivers.rigging import MECANUM, POSE, VELOCITY, WHEELS, Emulator, connected, drivers, robot

BASES = {
    "wheeltec": ("wheeltec", {}),
    "rosmaster": ("rosmaster", {}),
    "stm32 with a pose": ("stm32", {"feedback": VELOCITY + POSE}),
    "stm32 in wheel speeds": ("stm32", {"command": WHEELS, "feedback": WHEELS, "byte_order": "big"}),
}


class TestSimulatedBase(BaseContract):
    @pytest.fixture(params=["rover", "robocon_r2"])
    def backend(self, request):
        with Backend(drivers(robot(request.param), "base=sim"), SimClock()) as backend:
            yield backend


class TestSerialBase(BaseContract):
    @pytest.fixture(params=BASES)
    def backend(self, request):
        driver, layout = BASES[request.param]
        machine = robot(base=MECANUM, hardware={"stm32": {"base": layout}})
        with Emulator(driver, machine) as bench, connected(machine, *bench.connect) as backend:
            yield backend


class TestSimulatedArm(ArmContract):
    @pytest.fixture
    def backend(self):
        with Backend(drivers(robot("roarm_desk"), "arm=sim"), SimClock()) as backend:
            yield backend


class TestRoarm(ArmContract):
    @pytest.fixture
    def backend(self, monkeypatch):
        # Taking out the sag is the behaviours' job; a driver is held to its set-points.
        monkeypatch.setattr("missiontree.simulation.emulators.roarm.ELBOW_SAG", 0.0)
        machine = robot("roarm_desk")
        with Emulator("roarm", machine) as bench, connected(machine, *bench.connect) as backend:
            yield backend
