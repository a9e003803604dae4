"""Leaves that any mission may need, whatever its robot."""
