"""`hardware` in a robot file."""

from __future__ import annotations

from missiontree.core.settings import Settings


class Hardware(Settings):
    """Settings of the serial drivers."""
