"""Simulators, their faults and the emulated firmwares. What is true here never reaches a behaviour.

Subclass `Part` or `Effect` in a plugin to add a simulated part or a fault.
"""

from missiontree.simulation.faults.effects import Effect
from missiontree.simulation.interface import Part

__all__ = ["Effect", "Part"]
