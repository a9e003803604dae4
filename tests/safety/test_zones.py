import math

import numpy as np
import pytest

from missiontree import Pose, Status, Twist
from missiontree.core.grid import OCCUPIED, Grid
from missiontree.core.map_files import write_map
from missiontree.language.load import load_robot
from missiontree.safety.zones import ZoneGate
from missiontree.skills.zones import Zones

SQUARE = [[1, -1], [2, -1], [2, 1], [1, 1]]
ROUND, LONG = {"radius": 0.2}, {"polygon": [[0.4, 0.1], [-0.1, 0.1], [-0.1, -0.1], [0.4, -0.1]]}


@pytest.fixture
def drive(harness):
    def run(twist, seconds, start=(0, 0, 0), footprint=ROUND, **world):
        """The true pose and the speed that was sent, tick by tick."""
        robot, world = {"base": {"footprint": footprint}}, {"bounds": [-3, -3, 4, 3], **world}
        inputs = {"vx": twist.vx, "wz": twist.wz, "seconds": 60}
        run = harness("drive", inputs, robot=robot, world=world, start=start)
        track = []
        while run.time < seconds and run.tick() is Status.RUNNING:
            track.append((Pose(*run.truth["pose"]), run.commands.base.speed))
        return track, run.frames[-1].objection

    return run


@pytest.mark.parametrize(("footprint", "nose"), [(ROUND, 0.2), (LONG, 0.4)])
def test_the_base_stops_short_of_a_keep_out_zone(drive, footprint, nose):
    track, objection = drive(
        Twist(1.0), 4, footprint=footprint, zones=[{"keep_out": True, "polygon": SQUARE}]
    )
    assert 0.9 < max(pose.x for pose, _ in track) + nose < 1
    assert "keep-out zone" in objection


def test_a_mask_is_kept_out_of_too(drive, tmp_path):
    write_map(Grid(np.full((40, 20), OCCUPIED, np.int8), 0.05, Pose(1, -1)), tmp_path / "mask.yaml")
    track, _ = drive(Twist(1.0), 4, keep_out_mask=str(tmp_path / "mask.yaml"))
    assert 0.85 < max(pose.x for pose, _ in track) + 0.2 < 1


def test_a_long_base_does_not_swing_into_one(drive):
    zones = [{"keep_out": True, "polygon": SQUARE}]
    track, _ = drive(Twist(wz=-1.0), 3, (0.75, 0, math.pi / 2), LONG, zones=zones)
    assert 0.9 < max(pose.to_parent(np.array(LONG["polygon"]))[:, 0].max() for pose, _ in track) < 1


@pytest.mark.parametrize(("speed", "leaves"), [(-0.5, True), (0.5, False)])
def test_a_base_that_is_inside_may_only_go_outwards(drive, speed, leaves):
    track, _ = drive(Twist(speed), 1.9, (1.2, 0, 0), zones=[{"keep_out": True, "polygon": SQUARE}])
    assert track[-1][0].x < 0.8 if leaves else track[-1][0].x == 1.2


def test_a_long_base_whose_centre_is_inside_may_turn(drive):
    track, _ = drive(Twist(wz=1.0), 1.5, (1.2, 0, 2), LONG, zones=[{"keep_out": True, "polygon": SQUARE}])
    assert abs(track[-1][0].yaw) > 2.8
    track, _ = drive(Twist(wz=-1.0), 1.5, (1.2, 0, 2), LONG, zones=[{"keep_out": True, "polygon": SQUARE}])
    assert track[-1][0].yaw < 1


@pytest.mark.parametrize(("x", "speed"), [(1.2, 0.25), (0.79, 0)])
def test_leaving_a_zone_lets_a_base_creep_deeper_only_if_it_is_inside(x, speed):
    gate = ZoneGate(Zones([np.array(SQUARE, float)]), load_robot("rover"), lambda: Pose(x))
    assert gate.limit(Twist(1.0), 0.0, leaving=True)[0].vx == pytest.approx(speed)


def test_a_speed_limit_holds_from_the_edge_on_and_only_there(drive):
    track, _ = drive(Twist(1.0), 8, (0, 0, 0), zones=[{"speed_limit": 0.4, "polygon": SQUARE}])
    assert max(speed for pose, speed in track if 0.82 < pose.x < 2.1) == pytest.approx(0.4)
    assert min(max(s for p, s in track if p.x < 0.8), max(s for p, s in track if p.x > 2.2)) > 0.45


def test_a_plan_goes_round_a_keep_out_zone_and_never_into_it(harness):
    world = {"bounds": [-1, -2, 4, 2], "zones": [{"keep_out": True, "polygon": SQUARE}]}
    round_it, into_it = (harness("plan_astar", {"goal": goal}, world=world) for goal in ([3, 0], [1.5, 0]))
    assert (round_it.run(), into_it.run(), into_it.reason) == (
        Status.SUCCESS,
        Status.FAILURE,
        "goal_occupied",
    )
    assert min(abs(y) for x, y in round_it.outputs["path"].points if 1 < x < 2) > 1.2
