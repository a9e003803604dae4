"""`skills.tracking.fuzzy_pd` in a robot file."""

from __future__ import annotations

from missiontree.core.settings import Settings


class FuzzyPdSettings(Settings):
    """The holonomic follower."""
