import math

import numpy as np
import pytest

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Pose
from missiontree.core.grid import UNKNOWN, Grid
from missiontree.skills.planning import PlanRequest
from missiontree.skills.planning.bundled import AstarPlanner, FootprintPlanner, HybridAstarPlanner
from missiontree.skills.planning.checking import checked_plan
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.zones import Zones, polygon_gaps
from tests.floors import NOTHING, OBLONG, box, gaps_to, grid_of, hall

ROUND = {"radius": 0.2}
NOSE = {"polygon": [[0.7, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.7, -0.2]]}
AISLE = hall(box(6.5, 1.15, 5, 1.7), box(6.5, -1.15, 5, 1.7))  # 0.6 m wide, from x = 4 to the end wall
HERE = Pose(0, 0, 0)


def anyhow(x, y):
    return Pose(x, y, any_yaw=True)


def door(width):
    return hall(*(box(4, side * (1 + width / 2), 0.1, 2) for side in (1, -1)))


def area(left, low, right, high):
    return np.array([(left, low), (right, low), (right, high), (left, high)], float)


def plan(
    world, goal, start=HERE, body=OBLONG, planner=FootprintPlanner, sensed=NOTHING, tolerance=0.0, **more
):
    floor = world if isinstance(world, Grid) else grid_of(world)
    grid, settings = more.get("zones", Zones()).drawn_on(floor), PlanningSettings(**more.pop("settings", {}))
    request = PlanRequest(
        start, goal, tolerance, grid, sensed, Footprint(**body), settings, floor=floor, **more
    )
    return checked_plan(planner(), request)


def least_gap(world, path, body):
    outline = Footprint(**body).outline(0.02)
    poses = (Pose(x, y, yaw) for (x, y), yaw in zip(path.points, path.headings, strict=True))
    return gaps_to(world, np.vstack([pose.to_parent(outline) for pose in poses])).min()


def travel(path):
    """Metres ahead and to the left in each step."""
    (dx, dy), yaws = np.diff(path.points, axis=0).T, (path.headings[1:] + path.headings[:-1]) / 2
    return dx * np.cos(yaws) + dy * np.sin(yaws), dy * np.cos(yaws) - dx * np.sin(yaws)


@pytest.mark.parametrize(
    ("world", "body", "start", "goal"),
    [
        (AISLE, OBLONG, Pose(7, 0, 0), Pose(1, 1, 0)),
        (AISLE, OBLONG, HERE, Pose(7, 0, math.pi)),
        (door(0.6), NOSE, Pose(3, -1.4, 0), Pose(5, -1.4, 0)),
        (hall(), OBLONG, HERE, Pose(5, 1.65, 0)),
        (hall(), NOSE, Pose(2, 1.67, 0), anyhow(0, 1.6)),
    ],
    ids=["out of an aisle", "backwards into one", "askew door", "beside a wall", "from against a wall"],
)
def test_the_body_fits_all_along_a_path_that_wheels_can_drive(world, body, start, goal):
    path = plan(world, goal, start, body)
    at_start = gaps_to(world, start.to_parent(Footprint(**body).outline(0.02))).min()
    assert least_gap(world, path, body) > min(0.035, at_start - 0.015)
    assert [*path.points[0], path.headings[0]] == pytest.approx([start.x, start.y, start.yaw])
    assert path.points[-1] == pytest.approx([goal.x, goal.y])
    assert goal.any_yaw or math.cos(path.headings[-1] - goal.yaw) == pytest.approx(1)
    assert np.abs(travel(path)[1]).max() < 1e-5
    assert np.abs(np.diff(path.headings)).max() < 0.15


def test_only_an_omnidirectional_base_slides_into_a_bay():
    world, goal = hall(box(3.35, 1.6, 0.3, 0.6), box(4.65, 1.6, 0.3, 0.6)), Pose(4, 1.6, 0)
    path = plan(world, goal, holonomic=True)
    assert travel(path)[1].sum() > 0.3
    assert least_gap(world, path, OBLONG) > 0.035


def test_where_a_disc_is_enough_its_path_is_kept():
    goal = Pose(7, 0.5, 2)
    assert np.array_equal(
        *(plan(door(0.7), goal, body=ROUND, planner=p).points for p in (FootprintPlanner, AstarPlanner))
    )
    assert plan(hall(), goal).headings is None


def test_a_robot_whose_lidar_looks_back_drives_backwards():
    ahead, _ = travel(plan(hall(), Pose(5, 0, 0), body=ROUND, view=(math.pi, 2.0)))
    assert ahead.sum() == pytest.approx(-5, abs=0.3)


def test_a_post_wholly_under_the_body_occupies_the_goal_and_a_tolerance_moves_it():
    wide = {"polygon": [[0.8, 0.3], [-0.2, 0.3], [-0.2, -0.3], [0.8, -0.3]]}
    post, goal = np.array([(5.5, 0.0)]), Pose(5, 0, 0)
    with pytest.raises(
        SkillFailure, match=r"not on the map is in the way; move the goal, or give a tolerance"
    ):
        plan(hall(), goal, body=wide, sensed=post)
    end = plan(hall(), goal, body=wide, sensed=post, tolerance=0.6).end
    assert end.distance_to(goal) <= 0.6
    assert Footprint(**wide).gap_to(*end.to_local(post)[0]) > 0.04


def with_unknown(left, right, low=-3, high=3):
    grid = grid_of(hall())
    x, y = grid.centres_of(np.argwhere(grid.cells == 0)[:, ::-1]).T
    grid.cells[grid.cells == 0] = np.where((left < x) & (x < right) & (low < y) & (y < high), UNKNOWN, 0)
    return Grid(grid.cells, grid.resolution, grid.origin)


@pytest.mark.parametrize("planner", [AstarPlanner, FootprintPlanner, HybridAstarPlanner])
def test_the_floor_under_the_robot_is_known(planner):
    assert plan(with_unknown(-0.3, 0.15, -0.15, 0.15), anyhow(3, 0), planner=planner).length < 3.2


@pytest.mark.parametrize(
    ("world", "more", "words"),
    [
        (door(0.3), {}, r"the gap at \([34]\.\d+, -?0\.0\d\) is too narrow .* needs 0\.42 m"),
        (door(0), {}, "the map's walls shut it off"),
        (
            door(0.8),
            {"sensed": np.array([(4.0, 0.0)])},
            r"something that is not on the map is in the way at \([34]",
        ),
        (door(0.8), {"zones": Zones([area(3, -1, 5, 1)])}, "a keep-out zone is in the way"),
        (with_unknown(4, 5), {}, r"unknown space near \(4\..*allow_unknown"),
        (
            door(0.8),
            {"settings": {"hybrid": {"margin": 0.3}}},
            r"cannot pass or turn near \([34]\..*hybrid\.margin",
        ),
    ],
)
def test_no_path_says_what_is_in_the_way(world, more, words):
    with pytest.raises(SkillFailure, match=words) as raised:
        plan(world, anyhow(7, 0), **more)
    assert raised.value.reason == "no_path"


def test_a_heading_that_cannot_be_reached_is_named():
    closet = {"bounds": [0, -1, 3, 1], "obstacles": [box(1.5, 0.65, 3, 0.7), box(1.5, -0.65, 3, 0.7)]}
    with pytest.raises(SkillFailure, match=r"no room to bring it to that heading.*another heading"):
        plan(closet, Pose(2, 0, math.pi), Pose(1, 0, 0))


@pytest.mark.parametrize(
    ("planner", "body", "goal"),
    [
        (AstarPlanner, ROUND, anyhow(8, 0)),
        (FootprintPlanner, OBLONG, Pose(8.3, 0, 0)),
        (HybridAstarPlanner, ROUND, anyhow(8, 0)),
    ],
)
@pytest.mark.parametrize(("limit", "goes_round"), [(0.2, True), (0.95, False)])
def test_a_slow_zone_is_avoided_only_if_that_is_quicker(planner, body, goal, limit, goes_round):
    zone = area(3, -0.6, 5, 0.6)
    path = plan(hall(), goal, body=body, planner=planner, zones=Zones(slow=[(zone, limit)]), speed=1.0)
    assert (polygon_gaps(zone, path.points).min() > 0.15) == goes_round
