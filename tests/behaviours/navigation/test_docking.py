import numpy as np
import pytest

from missiontree import Pose, Status
from missiontree.core.observation import Battery
from missiontree.skills.docking import DockFinder
from tests.building import box, scan_from

WALLS = [{"box": {"x": x, "y": 0, "width": 0.2, "height": 4}} for x in (1.15, -3)]
WALLS += [{"box": {"x": -1, "y": y, "width": 4, "height": 0.2}} for y in (-2, 1.5)]
WORLD = {
    "bounds": [-3.2, -2.2, 1.4, 1.7],
    "obstacles": WALLS,
    "chargers": {"home": {"pose": [1, 0, 0], "tag": "dock", "charge_time": 2}},
}
ROBOT = {"base": {"footprint": {"radius": 0.2}}, "battery": {"charge": 0.5}, "imu": {}}
DOCKED = Pose(1 - (0.2 + 0.06) / np.sin(np.radians(60)))
NOTCH = np.array([(-0.125, -0.2165), (0, 0), (-0.125, 0.2165)])


@pytest.mark.parametrize(("sensor", "start"), [("lidar", [0.1, 0.3, -0.35]), ("camera", [0.1, -0.1, 0.2])])
def test_it_docks_charges_and_backs_out(harness, sensor, start):
    text = "tree: {sequence: [dock, charge: 0.8, log: full, undock]}"
    run = harness.tree(text, robot=ROBOT | {sensor: {}}, world=WORLD, start=start)
    run.run(until=lambda: "full" in run.messages)
    at = Pose(*run.truth["pose"]).relative_to(DOCKED)
    assert np.hypot(at.x, at.y) < 0.015
    assert abs(at.yaw) < np.radians(3)
    assert run.run() is Status.SUCCESS
    assert run.truth["pose"][0] == pytest.approx(DOCKED.x - 0.5, abs=0.06)
    assert (run.truth["collisions"], run.context.observation.battery.charging) == (0, False)


def test_a_dead_charger_is_tried_again_and_then_named(harness, monkeypatch):
    monkeypatch.setattr("missiontree.simulation.parts.body_sensors._CONTACTS", -1)
    inputs = {"attempts": 2, "confirm_within": 0.5}
    run = harness("dock", inputs, robot=ROBOT | {"camera": {}}, world=WORLD, start=[0.3, 0, 0])
    assert (run.run(), run.reason) == (Status.FAILURE, "not_charging")
    assert sum("trying again" in message for message in run.messages) == 1


def test_a_wall_or_a_corner_is_no_dock():
    finder, walls = DockFinder(NOTCH), box(-3, -3, 1, 1)
    for pose in (Pose(0.2, -1.5), Pose(0.4, 0.4, np.pi / 4)):
        assert finder.search(scan_from(pose, walls=walls).points, Pose(0.8)) is None
    face = Pose(0.9, -1.2, 0.1).to_parent(NOTCH)
    found = finder.search(scan_from(Pose(0.2, -1.5), walls=[*walls, face[:2], face[1:]]).points, Pose(0.8))
    assert (found.x, found.y, found.yaw) == pytest.approx((0.7, 0.3, 0.1), abs=0.003)


def test_the_way_round_a_wall_counts_for_when_to_leave(harness, write):
    wall = {"box": {"x": -1, "y": 0.4, "width": 0.2, "height": 2.4}}
    mission = write("m.yaml", "tree: {enough_charge: {reserve: 0}}")

    def needed(obstacles):
        world = WORLD | {"obstacles": obstacles}
        run = harness.mission(mission, robot=ROBOT, world=world, start=[-2, 1], simulate=False)
        for charge in np.arange(0.0105, 0.008, -0.00002):
            run.feed(battery=Battery(0, float(charge)))
            if run.tick() is Status.FAILURE:
                return charge * 4 * 3600 / 2 - 60  # seconds of driving
        raise AssertionError("it never wanted to leave")

    speed = harness("undock", robot=ROBOT).context.base.limits.speed
    assert needed(WALLS) * speed == pytest.approx(2.4, abs=0.3)
    assert needed([*WALLS, wall]) * speed == pytest.approx(4.1, abs=0.4)


def test_a_battery_that_has_gone_silent_is_taken_to_drain(harness, write):
    mission = write("m.yaml", "tree: {enough_charge: {reserve: 0}}")
    robot = ROBOT | {"battery": {"runtime": 200}}
    run = harness.mission(mission, robot=robot, world=WORLD, start=[0, 0], simulate=False)
    run.feed(battery=Battery(0, 0.65))
    assert run.tick(200) is Status.SUCCESS
    run.silence("battery")
    assert (run.tick(200), run.reason) == (Status.FAILURE, "battery_low")
