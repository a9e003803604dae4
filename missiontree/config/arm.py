"""`arm` in a robot file."""

from __future__ import annotations

from missiontree.core.settings import Settings


class Arm(Settings):
    """A RoArm-M3 and its mounting."""
