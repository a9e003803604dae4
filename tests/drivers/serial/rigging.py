"""Robots, drivers and emulators for the tests of the serial drivers."""

import contextlib
import threading

from missiontree.config.robot import Robot
from missiontree.config.world import empty_world
from missiontree.drivers import DriverSetup
from missiontree.drivers.emulators.bench import Bench
from missiontree.drivers.registry import make_drivers
from missiontree.language.load import load_robot
from tests.drivers.contracts import Backend

VELOCITY = [{"name": name, "type": "f32"} for name in ("vx", "vy", "wz")]
POSE = [{"name": name, "type": "f32"} for name in ("x", "y", "yaw")]
WHEELS = [{"name": f"wheel{number}", "type": "i16", "scale": 100} for number in (1, 2, 3, 4)]
MECANUM = {
    "kinematics": "omnidirectional",
    "footprint": {"radius": 0.2},
    "wheels": {"layout": "mecanum", "radius": 0.04, "track": 0.2, "wheelbase": 0.16},
}


def robot(name=None, stale_after=30.0, ready_within=60.0, hardware=None, **sections):
    """Patient by default, so that a loaded machine is not taken for a dead link."""
    patient = Robot.model_validate(
        {
            "safety": {"stale_after": stale_after, "give_up_after": 60},
            "hardware": {"ready_within": ready_within, **(hardware or {})},
            **sections,
        }
    )
    changes = {key: getattr(patient, key) for key in patient.model_fields_set}
    return load_robot(name).model_copy(update=changes) if name else patient


def drivers(machine, *connections):
    return make_drivers(connections, DriverSetup(machine, empty_world()))


def connected(machine, *connections):
    return Backend(drivers(machine, *connections))


@contextlib.contextmanager
def emulating(driver, machine, world=None, **options):
    """The bench gets `connect`, its connections, and `unplug()`."""
    bench = Bench(driver, DriverSetup(machine, world or empty_world()), **options)
    bench.connect = [f"{device}={driver}:{terminal.path}" for device, terminal in bench.terminals.items()]
    done = threading.Event()
    thread = threading.Thread(target=bench.serve, args=[done.is_set])

    def unplug():
        if not done.is_set():
            done.set()
            thread.join()
            bench.close()

    bench.unplug = unplug
    thread.start()
    try:
        yield bench
    finally:
        unplug()
