"""Firmwares on pseudo-terminals, backed by the simulator."""
