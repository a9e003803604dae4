import math

import numpy as np
import pytest

from missiontree.skills.localization.symmetric import inverse, principal_axis, seen_from, times, with_outer

FULL = np.array(((4.0, 1.0, -0.5), (1.0, 3.0, 0.7), (-0.5, 0.7, 2.0)))
VECTOR = np.array((0.3, -1.2, 0.8))


def half(matrix):
    return tuple(matrix[np.triu_indices(3)])


def test_six_numbers_behave_as_the_whole_matrix():
    cos, sin = math.cos(0.6), math.sin(0.6)
    turn = np.array(((cos, sin, 0), (-sin, cos, 0), (0, 0, 1)))
    assert inverse(half(FULL)) == pytest.approx(half(np.linalg.inv(FULL)))
    assert times(half(FULL), *VECTOR) == pytest.approx(FULL @ VECTOR)
    assert with_outer(half(FULL), 2, *VECTOR) == pytest.approx(half(FULL + 2 * np.outer(VECTOR, VECTOR)))
    assert seen_from(half(FULL), 0.6) == pytest.approx(half(turn @ FULL @ turn.T))


def test_along_its_principal_axis_a_matrix_is_greatest_and_unmixed():
    bearing, most, least = principal_axis(half(FULL))
    xx, xy, _, yy, _, _ = seen_from(half(FULL), bearing)
    assert (xx, xy, yy) == pytest.approx((most, 0, least))
    assert (least, most) == pytest.approx(np.linalg.eigvalsh(FULL[:2, :2]))
