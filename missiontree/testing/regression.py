"""A recording as a regression test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from missiontree.language.catalogue import Plugin
from missiontree.language.load import Name


def assert_replays(
    recording: Name,
    *,
    mission: Name | None = None,
    robot: Name | None = None,
    params: Mapping[str, Any] | None = None,
    plugins: Sequence[Plugin] = (),
    tolerance: float = 0.0,
) -> None:
    """Fail unless today's code, and today's `mission` and `robot` if given, act as the recording shows."""
    from missiontree.runtime.recording.reader import Recording
    from missiontree.runtime.replay.comparison import compare
    from missiontree.runtime.replay.player import Edits, Player

    __tracebackhide__ = True
    with Player(Recording(recording), Edits(mission, robot, params or {}, plugins)) as player:
        comparison = compare(player, tolerance)
    if not comparison.matches:
        raise AssertionError("\n".join([f"{recording} does not replay:", *comparison.lines()]))
