"""`objects` and `surfaces` in a world file."""

from __future__ import annotations

from missiontree.core.settings import Settings


class WorldObject(Settings):
    """Something that an arm can pick up."""


class Surface(Settings):
    """Something that objects stand on."""
