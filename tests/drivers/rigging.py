"""Robots, drivers and emulators for the tests of the serial drivers."""

import threading

from missiontree.config.world import empty_world
from missiontree.drivers.registry import make_drivers
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import load_robot
from missiontree.simulation.emulators.bench import Bench
from missiontree.simulation.emulators.terminal import Terminal
from tests.drivers.contracts import Backend

CATALOGUE = Catalogue()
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
    patient = CATALOGUE.robot_model.model_validate(
        {
            "safety": {"stale_after": stale_after, "give_up_after": 60},
            "hardware": {"ready_within": ready_within, **(hardware or {})},
            **sections,
        }
    )
    changes = {key: getattr(patient, key) for key in patient.model_fields_set}
    return load_robot(name).model_copy(update=changes) if name else patient


def drivers(machine, *connections):
    return make_drivers(connections, CATALOGUE.driver_setup(machine, empty_world()), CATALOGUE.drivers)


def connected(machine, *connections):
    return Backend(drivers(machine, *connections))


class Emulator(Bench):
    """Serves on a thread, inside `with`."""

    def __init__(self, driver, machine, world=None, **options):
        super().__init__(
            driver,
            CATALOGUE.driver_setup(machine, world or empty_world()),
            mechanisms=CATALOGUE.mechanisms.values(),
            **options,
        )
        ports = [terminal.path for terminal in self.terminals.values()]
        self.connect = [connection.partition("@")[0] for connection in self.connections(ports)]

    def __enter__(self):
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self.serve, args=[self._unplugged.is_set])
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.unplug()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self.close()

    def replug(self, device):
        """The same firmware and body, on a new port whose path is returned."""
        firmware = self.terminals[device].firmware
        self.terminals = {device: Terminal(firmware, 115200, 0.0, self.simulator.random(device))}
        return self.__enter__().terminals[device].path
