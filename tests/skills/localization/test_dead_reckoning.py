import math

import numpy as np
import pytest

from missiontree.core.geometry import Pose
from missiontree.skills.localization.dead_reckoning import dead_reckon, encoder_steps, sample_steps

TIMES = np.linspace(0, 10, 101)


@pytest.mark.parametrize("direction", [1, -1])
def test_the_counter_wraps_in_both_directions(direction):
    _, steps = encoder_steps(TIMES, direction * TIMES * 1000 % 3000, TIMES, 0 * TIMES, 0.001, 3000)
    assert dead_reckon(steps)[-1] == pytest.approx((10 * direction, 0, 0))


def test_a_circle_closes_with_two_rates_a_wrapping_heading_and_a_gap():
    times, heading_times = np.delete(TIMES, range(30, 50)), np.linspace(-0.13, 10.2, 700)
    headings = (heading_times * math.tau / 10 + math.pi) % math.tau - math.pi
    stamps, steps = encoder_steps(times, times * 1000, heading_times, headings, 0.001, 30_000)
    track = dead_reckon(steps, Pose(1, 2))
    radius = 10 / math.tau
    assert (stamps[0], stamps[-1]) == (0, 10)
    assert np.hypot(track[:, 0] - 1, track[:, 1] - 2 - radius) == pytest.approx(radius, abs=1e-3)
    assert track[-1] == pytest.approx((1, 2, 0), abs=1e-3)


def test_a_step_moves_along_the_heading_at_its_middle():
    assert dead_reckon(np.array([[math.pi / 2, math.sqrt(2)]]))[0] == pytest.approx((1, 1, math.pi / 2))


@pytest.mark.parametrize("pieces", [1, 50])
def test_sampled_spread_follows_the_four_factors_at_any_rate(pieces):
    steps = np.tile((1 / pieces, 10 / pieces), (pieces, 1))
    totals = sample_steps(steps, (0.01, 0.002, 0.03, 0.4), 4000, np.random.default_rng(0)).sum(axis=1)
    assert totals.mean(axis=0) == pytest.approx((1, 10), rel=0.02)
    assert totals.var(axis=0) == pytest.approx((0.01 + 0.02, 0.3 + 0.4), rel=0.1)


@pytest.mark.parametrize(
    ("times", "complaint"),
    [
        (TIMES[::-1], "backwards"),
        (TIMES + 20, "same time"),
        (TIMES * math.nan, "finite"),
        (TIMES[:5], "each with"),
    ],
)
def test_unusable_readings_are_refused(times, complaint):
    with pytest.raises(ValueError, match=complaint):
        encoder_steps(times, TIMES, TIMES, TIMES, 1, 100)
