"""`skills.avoidance` in a robot file."""

from __future__ import annotations

from missiontree.core.settings import Settings


class AvoidanceSettings(Settings):
    """The vector field histogram."""
