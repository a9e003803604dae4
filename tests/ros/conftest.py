"""Tests on real rclpy and DDS, for `make test-ros`. Where ROS is not installed they are left out."""

import ctypes
import fcntl
import importlib.util
import itertools
import os
import socket
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from missiontree.behaviours.framework.events import Failure
from missiontree.config.world import empty_world
from missiontree.core.clock import WallClock
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.rig import Rig
from missiontree.runtime.ros import ros_observers
from tests.support import start_cli

pytest.register_assert_rewrite("tests.drivers.contracts")
collect_ignore_glob = [] if importlib.util.find_spec("rclpy") else ["test_*.py"]

_CLONE_NEWNET, _SIOCSIFFLAGS, _IFF_UP = 0x40000000, 0x8914, 0x1
_DOMAINS = range(20, 100)
_tests_run = itertools.count(os.getpid())


@pytest.fixture(scope="session")
def loopback_only():
    """Where it is allowed, move into a network namespace that has nothing but loopback."""
    if sys.platform == "linux" and ctypes.CDLL(None).unshare(_CLONE_NEWNET) == 0:
        with socket.socket() as control:
            fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))


@pytest.fixture(autouse=True)
def own_domain(loopback_only, monkeypatch, tmp_path):
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    domains = _DOMAINS[worker :: int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))]
    settings = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        "ROS_DOMAIN_ID": str(domains[next(_tests_run) % len(domains)]),
        "ROS_LOG_DIR": str(tmp_path / "log"),
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("tests.support.ENVIRONMENT", {**sys.modules["tests.support"].ENVIRONMENT, **settings})
    monkeypatch.setattr(sys, "argv", ["pytest"])


@pytest.fixture
def peer(own_domain):
    from tests.ros.peer import Peer

    other = Peer()
    yield other
    other.node.release()


@pytest.fixture
def cleanup(own_domain):
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def connect(peer, cleanup):
    from tests.ros.peer import robot_with

    def open_rig(*connections, robot=None):
        rig, clock = (
            Rig(make_drivers(connections, DriverSetup(robot or robot_with(), empty_world()))),
            WallClock(),
        )
        cleanup.callback(rig.close)
        peer.while_blocked_in(rig.open)
        rig.look = lambda: rig.observe(clock.now())
        return rig

    return open_rig


@pytest.fixture
def spawn(cleanup):
    """Start `missiontree ...`; it is ended after the test."""

    def end(process):
        process.terminate()
        try:
            process.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()

    def start(*arguments):
        process = start_cli(*arguments)
        cleanup.callback(end, process)
        return process

    return start


@pytest.fixture
def host(peer, cleanup):
    """Run a simulated mission with `--ros` on a thread of its own."""

    def start(mission, options=None, **request):
        mission = load_mission(Request(mission, **request))
        session = prepare(mission, options or RunOptions(speed=1), ros_observers())
        session.outcome = cleanup.enter_context(ThreadPoolExecutor(1)).submit(session.run)
        cleanup.callback(session.call_soon, lambda: session.end("interrupted", Failure("test_over")))
        return session

    return start
