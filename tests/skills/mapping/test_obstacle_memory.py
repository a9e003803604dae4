import math

import numpy as np

from missiontree.core.geometry import Pose
from missiontree.skills.mapping.obstacle_memory import ObstacleMemory
from tests.floors import arc_scan, box, field, grid_of

OPEN = grid_of(field())


def remembering(*scans, known=OPEN):
    memory = ObstacleMemory()
    for scan in scans:
        memory.update(scan, Pose(), known)
    return memory


def test_only_what_the_map_does_not_explain_is_kept_and_only_once():
    known = grid_of(field(box(1, 0, 2, 4)))
    points = remembering(arc_scan(1), known=known).points
    assert len(points) > 50
    assert points[:, 0].max() < -0.1
    assert len(remembering(*[arc_scan(1)] * 3, known=known).points) == len(points)


def test_a_point_goes_when_beams_pass_it_but_not_when_it_is_hidden_or_unread():
    def far_points(scan):
        return np.count_nonzero(np.hypot(*remembering(arc_scan(2), scan).points.T) > 1.9)

    everything = far_points(arc_scan(2))
    assert far_points(arc_scan(20)) == 0
    assert far_points(arc_scan(1)) == far_points(arc_scan(math.nan)) == everything > 0
    assert abs(far_points(arc_scan(20, math.pi)) - everything / 2) < 5


def test_a_touch_outlasts_scans_and_only_a_recent_one_outlasts_clearing():
    memory = remembering(arc_scan(1))
    memory.touch(np.array((0.2, 0.0)), 1.0)
    memory.touch(np.array((0.0, 0.2)), 5.0)
    memory.update(arc_scan(20), Pose(), OPEN)
    assert memory.points.tolist() == [[0.2, 0], [0, 0.2]]
    memory.clear(keep_touched_since=3.0)
    assert memory.points.tolist() == [[0, 0.2]]


def test_unseen_floor_just_behind_an_obstacle_is_presumed_solid_once_and_no_further():
    def behind(memory):
        return memory.points[memory.points[:, 0] > 1.05].tolist()

    memory, unseen = remembering(arc_scan(1)), np.array([(1.15, 0.0), (1.3, 0.0)])
    for _ in range(2):
        memory.presume(unseen)
        memory.update(arc_scan(1), Pose(), OPEN)
    assert behind(memory) == [[1.15, 0.0]]
    memory.update(arc_scan(3), Pose(), OPEN)
    assert [1.15, 0.0] not in behind(memory)
    memory.update(arc_scan(1), Pose(), OPEN)
    memory.presume(unseen)
    assert [1.15, 0.0] not in behind(memory)
