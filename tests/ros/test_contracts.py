"""The drivers' contracts over DDS, with a server for a simulated robot on the other side."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from missiontree.config.world import empty_world
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.runtime.ros.server import Server
from tests.drivers.contracts import ArmContract, Backend, BaseContract
from tests.ros.peer import PATIENCE, robot_with


@pytest.fixture
def served(cleanup):
    def serve(setup, over):
        with closing(Server(setup.robot, make_drivers((), setup))) as server:
            server.open()
            while not over.is_set():
                server.step()

    def connect(robot, connection):
        setup, over = DriverSetup(robot, empty_world()), threading.Event()
        serving = cleanup.enter_context(ThreadPoolExecutor(1)).submit(serve, setup, over)
        cleanup.callback(serving.result, PATIENCE)
        cleanup.callback(over.set)
        return cleanup.enter_context(Backend(make_drivers([connection], setup)))

    return connect


class TestBase(BaseContract):
    @pytest.fixture
    def backend(self, served):
        base = dict(robot_with().base) | {"kinematics": "omnidirectional"}
        return served(robot_with(base=base, lidar=None), "base=ros")


class TestArm(ArmContract):
    @pytest.fixture
    def backend(self, served):
        return served(robot_with("roarm_desk"), "arm=ros")
