"""Runs a checked mission: the control loop, its lifecycle and the safety gate."""
