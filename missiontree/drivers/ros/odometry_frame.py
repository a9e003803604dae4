"""Which frame on TF is the odometry's. It is `odom` by REP 105, but robots have their own names for it."""

from __future__ import annotations

from collections.abc import Callable, Sequence


def odometry_frame(
    ancestry: Sequence[str], map_frame: str, moves: Callable[[str], bool], *names: str
) -> str | None:
    """`ancestry` leads from a frame on the robot to the root. `moves` says whether a frame moves in its parent.

    The answer is the first frame below the map that has one of `names` or "odom" in its name; failing that,
    the first in which the robot moves.
    """
    above = list(ancestry[1:])
    if (root := map_among(above, map_frame)) is not None:
        above = above[: above.index(root)]
    named = (frame for frame in above if frame in names or "odom" in frame.rpartition("/")[2].lower())
    moving = (
        frame for child, frame in zip(ancestry, above, strict=False) if "base" not in frame and moves(child)
    )
    return next(named, None) or next(moving, None)


def map_among(frames: Sequence[str], map_frame: str) -> str | None:
    """A robot's namespace may stand before the name."""
    return next((frame for frame in frames if map_frame in (frame, frame.rpartition("/")[2])), None)
