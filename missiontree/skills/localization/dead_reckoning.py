"""A track from a wheel encoder's counter and an IMU's heading, each recorded at its own times."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose, wrap_angles


def encoder_steps(
    times: Floats, counts: Floats, heading_times: Floats, headings: Floats, metres_per_count: float, wrap: int
) -> tuple[Floats, Floats]:
    """Times, and for each the (rotation, distance) since the one before, over the span that both sensors cover.

    The counter runs either way and starts again after `wrap` counts. Both series are read at the times of
    both, so the travel during a gap in the encoder's is spread along the headings of that gap.
    """
    for name, stamps, values in (("encoder", times, counts), ("heading", heading_times, headings)):
        if len(stamps) < 2 or len(stamps) != len(values) or not np.isfinite((stamps, values)).all():
            raise ValueError(f"the {name} needs two or more finite readings, each with a time")
        if (np.diff(stamps) < 0).any():
            raise ValueError(f"the {name}'s times go backwards")
    both = np.union1d(times, heading_times)
    both = both[(both >= max(times[0], heading_times[0])) & (both <= min(times[-1], heading_times[-1]))]
    if not len(both):
        raise ValueError("the encoder and the heading were not recorded at the same time")
    travel = np.interp(both, times, np.unwrap(np.asarray(counts, float), period=wrap)) * metres_per_count
    turned = np.interp(both, heading_times, np.unwrap(headings))
    totals = np.column_stack((turned, travel))
    return both, np.diff(totals, axis=0, prepend=totals[:1])


def dead_reckon(steps: Floats, start: Pose = ORIGIN) -> Floats:
    """The (x, y, yaw) after each (rotation, distance), moving along the heading at the middle of the step."""
    rotations, distances = steps[..., 0], steps[..., 1]
    yaws = start.yaw + rotations.cumsum(axis=-1)
    middles = yaws - rotations / 2
    x = start.x + (distances * np.cos(middles)).cumsum(axis=-1)
    y = start.y + (distances * np.sin(middles)).cumsum(axis=-1)
    return np.stack((x, y, wrap_angles(yaws)), axis=-1)


def sample_steps(
    steps: Floats, noise: tuple[float, float, float, float], count: int, rng: np.random.Generator
) -> Floats:
    """`count` noisy copies of `steps`, for `dead_reckon`.

    With `noise` as a1 to a4, a rotation's variance is a1*|rotation| + a2*|distance| and a distance's is
    a3*|distance| + a4*|rotation|. Variances add up, so the spread does not depend on the sensors' rate.
    """
    if not all(0 <= factor < math.inf for factor in noise):
        raise ValueError("the noise factors must be 0 or more")
    a1, a2, a3, a4 = noise
    deviations = np.sqrt(np.abs(steps) @ np.array(((a1, a4), (a2, a3))))
    return rng.normal(steps, deviations, (count, *steps.shape))
