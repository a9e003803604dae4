import math

import numpy as np
import pytest

from missiontree.core.bearings import beams_to, bearing_of


def test_bearings_equal_atan2_all_round_and_on_the_axes():
    angles = np.linspace(-math.pi, math.pi, 2001)
    places = [*zip(3 * np.cos(angles), 3 * np.sin(angles), strict=True), (0, 0), (0, 2), (0, -2), (-2, 0)]
    assert max(abs(bearing_of(x, y) - math.atan2(y, x)) for x, y in places) < 1.1e-8


@pytest.mark.parametrize(("step", "beams"), [(1, 60), (-1, 300), (0.5, 120)])
def test_beams_are_counted_from_the_first_the_way_that_the_lidar_turns(step, beams):
    assert beams_to(0, 2, math.radians(30), math.radians(step)) == pytest.approx(beams)
