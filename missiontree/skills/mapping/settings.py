"""`skills.mapping` in a robot file."""

from __future__ import annotations

from missiontree.core.settings import Settings


class MappingSettings(Settings):
    """How scans become a map."""
