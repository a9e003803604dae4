import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.fuzzy_pd import FIXED, round_the_eight
from missiontree import InputError, Status
from missiontree.skills.tracking.fuzzy_pd import scheduled_gains
from missiontree.skills.tracking.fuzzy_settings import FuzzyPdSettings

GAINS = FuzzyPdSettings()
FLOOR = {"bounds": [-10, -10, 10, 10]}


@given(st.floats(-1, 1), st.floats(-3, 3))
def test_gains_stay_in_range_and_are_the_same_on_both_sides(error, rate):
    kp, kd = scheduled_gains(error, rate, GAINS)
    assert (kp, kd) == pytest.approx(scheduled_gains(-error, -rate, GAINS))
    assert -1e-9 <= kp - GAINS.kp <= GAINS.kp_boost + 1e-9
    assert -1e-9 <= kd - GAINS.kd <= GAINS.kd_boost + 1e-9


def test_kp_is_highest_for_a_growing_error_and_blends_between_rules():
    error, rate = GAINS.error_step, GAINS.rate_step
    cases = [(0, 0), (3 * error, -3 * rate), (error / 2, 0), (9 * error, rate)]
    boosts = [(scheduled_gains(*case, GAINS)[0] - GAINS.kp) / GAINS.kp_boost for case in cases]
    assert boosts == pytest.approx([0, 0, 1 / 6, 1])


def test_on_a_sluggish_base_at_speed_it_holds_the_line_better_than_fixed_gains():
    (fuzzy, speed), (fixed, _) = (round_the_eight(gains, delay=1, lag=0.1) for gains in ({}, FIXED))
    assert speed > 1.8
    assert fuzzy < 2.5  # cm
    assert fuzzy < 0.9 * fixed


@pytest.mark.parametrize(("inputs", "yaw"), [({}, 0.0), ({"heading": -math.pi / 2}, -math.pi / 2)])
def test_the_heading_is_independent_of_travel(harness, inputs, yaw):
    inputs = {"path": [[0, 0], [0, 6]], "controller": "fuzzy_pd", **inputs}
    run = harness("follow_path", inputs, robot="robocon_r2", world=FLOOR)
    assert run.run(within=10) is Status.SUCCESS
    poses = np.array([(frame.pose.x, frame.pose.y, frame.pose.yaw) for frame in run.frames])
    assert np.abs(poses[:, 0]).max() < 0.03
    assert poses[poses[:, 1] > 4, 2] == pytest.approx(yaw, abs=0.05)
    assert max(frame.commands.base.speed for frame in run.frames) == pytest.approx(2.0, abs=0.01)


def test_it_joins_a_path_from_far_off(harness):
    inputs = {"path": [[0, 2], [4, 2]], "controller": "fuzzy_pd"}
    run = harness("follow_path", inputs, robot="robocon_r2", world=FLOOR)
    assert run.run(within=10) is Status.SUCCESS
    assert max(frame.pose.y for frame in run.frames) < 2.05


def test_a_differential_base_is_refused(harness):
    with pytest.raises(InputError, match="sideways"):
        harness("follow_path", {"path": [[0, 0], [1, 0]], "controller": "fuzzy_pd"}, robot="rover")
