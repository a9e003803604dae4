"""The simulators by name."""

from __future__ import annotations

import importlib
import importlib.util

from missiontree.core.errors import InputError, suggest
from missiontree.drivers.interface import DriverSetup
from missiontree.simulation.interface import Simulator

# Imported only when named, so that an optional dependency matters only to those who use it.
SIMULATORS = {
    "kinematic": "missiontree.simulation.kinematic.simulator:KinematicSimulator",
    "physics": "missiontree.simulation.physics.simulator:PhysicsSimulator",
}


def check_simulator(name: str) -> None:
    """Raise InputError unless there is such a simulator, and what it needs is installed."""
    if name not in SIMULATORS:
        raise InputError.at("--sim", f"there is no simulator '{name}'; {suggest(name, SIMULATORS)}")
    if name == "physics" and importlib.util.find_spec("mujoco") is None:
        raise InputError.at("--sim physics", "needs MuJoCo: pip install 'missiontree[physics]'")


def make_simulator(setup: DriverSetup) -> Simulator:
    check_simulator(setup.sim)
    module, _, name = SIMULATORS[setup.sim].partition(":")
    simulator: Simulator = getattr(importlib.import_module(module), name)(setup)
    return simulator
