import math

import numpy as np
import pytest

from missiontree.core.base import Base
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.skills.avoidance.certainty_grid import CertaintyGrid
from missiontree.skills.avoidance.settings import AvoidanceSettings
from missiontree.skills.avoidance.trip import Trip
from missiontree.skills.avoidance.vfh import Vfh, polar_density
from tests.floors import arc_scan, robot

EMPTY, GOAL = np.empty((0, 3)), Pose(5, 0)


def vfh(**settings):
    return Vfh(Base(**robot()["base"]), AvoidanceSettings(**settings), math.inf)


def wall(x, low, high):
    return np.array([(x, y, 1.0) for y in np.linspace(low, high, 40)])


def steer(pilot, cells, goal=GOAL):
    return pilot.steer(cells, Pose(), goal, math.inf)


def test_an_obstacle_is_widened_by_the_robots_size():
    pole = np.array([(0.0, 1.0, 1.0)])
    for radius in (0.2, 0.5):
        sectors = np.flatnonzero(polar_density(pole, 0.0, 0.0, radius, 5.0, 720)) / 2
        half = math.degrees(math.asin(radius))
        assert (sectors[0], sectors[-1]) == pytest.approx((90 - half, 90 + half), abs=0.51)


def test_density_falls_with_distance_and_with_the_square_of_certainty():
    def density(distance, certainty):
        return polar_density(np.array([(distance, 0.0, certainty)]), 0.0, 0.0, 0.0, 5.0, 72)[0]

    assert [density(1, 1), density(1, 0.5), density(4, 1), density(6, 1)] == pytest.approx([0.8, 0.2, 0.2, 0])


def test_speed_falls_with_the_density_ahead_and_with_the_turn():
    assert steer(vfh(), EMPTY) == Twist(1.0)
    near, far = (steer(vfh(), wall(x, -1, 1), Pose(0.3, 0)).vx for x in (0.7, 1.2))
    assert 0 < near < far < 1
    assert 0 == steer(vfh(), EMPTY, Pose(0, 5)).vx < steer(vfh(), EMPTY, Pose(5, 2)).vx < 1


def test_it_turns_into_the_valley_nearest_the_goal():
    assert steer(vfh(), wall(1, -1.5, 0.2)).wz > 0
    assert steer(vfh(), wall(1, -0.2, 1.5)).wz < 0


def test_what_lies_beyond_the_goal_is_not_in_the_way():
    assert steer(vfh(), wall(1, -0.2, 1.5), Pose(0.6, 0)).wz == 0


@pytest.mark.parametrize(("weight", "flips"), [(2.0, False), (0.0, True)])
def test_with_an_obstacle_dead_ahead_it_keeps_the_side_already_chosen(weight, flips):
    pilot = vfh(last_choice_weight=weight)
    sides = {steer(pilot, wall(1, -0.4 + shift, 0.4 + shift)).wz > 0 for shift in (0.06, -0.06) * 5}
    assert (len(sides) == 2) == flips


def test_a_closed_sector_needs_more_room_to_open_than_it_had_when_it_closed():
    pilot = vfh()

    def closed(distance):
        steer(pilot, np.array([(distance + 0.25, 0.0, 1.0)]))
        return bool(pilot.histogram[0] > 1)

    assert [closed(free) for free in (1.3, 1.1, 1.3, 1.5, 1.3)] == [False, True, True, False, False]


def test_walled_in_it_stands():
    angles = np.linspace(0, math.tau, 60)
    assert steer(vfh(), np.column_stack((0.3 * np.cos(angles), 0.3 * np.sin(angles), np.ones(60)))) == STOP


def test_a_look_ahead_beyond_the_window_is_refused():
    with pytest.raises(ValueError, match="half the window"):
        AvoidanceSettings(window=2)


def test_certainty_grows_with_hits_and_fades_when_beams_pass_but_a_touch_stays():
    grid, seen = CertaintyGrid(0.1, 7.0), []
    for distance in (1, 1, 1, 6, 6, 6, 6):
        grid.add(arc_scan(distance), Pose())
        seen.append(grid.cells[:, 2].max(initial=0))
    assert seen == [0.5, 1, 1, 0.75, 0.5, 0.25, 0]
    grid.mark(np.array((0.2, 0.0)))
    grid.add(arc_scan(6), Pose())
    assert grid.cells.tolist() == [[0.2, 0, 1]]


def test_a_trip_round_a_circle_passes_the_start_once_a_lap():
    pose, twist = Pose(), Twist(1.0, 0.0, 0.5)
    trip = Trip(pose, 0.0)
    for tick in range(1, 261):
        pose = pose.advanced(twist, 0.1)
        trip.update(tick * 0.1, pose, twist)
    assert (trip.distance, trip.mean_speed, trip.smoothness) == pytest.approx((26, 1, 0))
    assert trip.start_passes == 2


def test_smoothness_is_the_rms_turn_acceleration():
    trip = Trip(Pose(), 0.0)
    for tick in range(20):
        trip.update(tick * 0.1, Pose(), Twist(wz=0.3 * (tick % 2)))
    assert trip.smoothness == pytest.approx(3)
