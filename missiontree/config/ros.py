"""`ros` in a robot file."""

from __future__ import annotations

from missiontree.core.settings import Settings


class RosSettings(Settings):
    """Topics, frames and message types."""
