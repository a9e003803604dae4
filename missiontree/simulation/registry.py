"""The simulators by name."""

from __future__ import annotations

import importlib

from missiontree.core.errors import InputError, suggest
from missiontree.drivers.interface import DriverSetup
from missiontree.simulation.interface import Simulator

# Imported only when named, so that an optional dependency matters only to those who use it.
SIMULATORS = {"kinematic": "missiontree.simulation.kinematic.simulator:KinematicSimulator"}


def make_simulator(setup: DriverSetup) -> Simulator:
    if setup.sim not in SIMULATORS:
        raise InputError.at("simulator", f"there is no '{setup.sim}'; {suggest(setup.sim, SIMULATORS)}")
    module, _, name = SIMULATORS[setup.sim].partition(":")
    simulator: Simulator = getattr(importlib.import_module(module), name)(setup)
    return simulator
