"""Leaves that localise, map, plan and drive."""
