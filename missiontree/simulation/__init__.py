"""Simulators, their faults and the emulated firmwares. What is true here never reaches a behaviour."""
