"""`intake` in a robot file and `robocon` in a world file."""

from __future__ import annotations

from missiontree.core.settings import Settings


class Intake(Settings):
    """The mechanism that takes and places balls."""


class RoboconField(Settings):
    """Balls, silos and the opponent."""
