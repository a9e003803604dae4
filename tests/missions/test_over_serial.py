"""Bundled missions over the emulators, in real time."""

import pytest

from missiontree import run
from missiontree.core.files import Files
from missiontree.language.load import Request, load_mission, load_world
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Observer
from missiontree.simulation.kinematic.arm import SimArm
from tests.drivers.rigging import Emulator, robot

DESK = load_world(Request("", world="desk"), Files(), [])
QUICK = robot("roarm_desk", arm={"limits": {"speed": 2.5, "acceleration": 8, "tip_speed": 0.3}})


def pick_and_place_one_block(machine, port, each_tick):
    class Meddler(Observer):
        def tick(self, frame):
            each_tick(frame.observation)

    blocks = load_mission(Request("pick_and_place")).file.params["blocks"].value[:1]
    request = Request("pick_and_place", machine, params={"blocks": blocks}, connect=[f"arm=roarm:{port}"])
    return prepare(load_mission(request), RunOptions(), [Meddler()]).run()


@pytest.mark.long
def test_pick_and_place_survives_a_noisy_line_and_a_pulled_cable(tmp_path):
    port, links = tmp_path / "arm", []

    def pull_the_cable_in_mid_swing(seen):
        if not links and bench.simulator.part(SimArm).held and seen.arm.joints[0] < 0.3:
            port.unlink()
            bench.unplug()
            links.append("pulled")
        elif links == ["pulled"] and not seen.link_is_up("arm"):
            port.symlink_to(bench.replug("arm"))
            links.append(seen.links["arm"])

    with Emulator("roarm", QUICK, DESK, corruption=0.003) as bench:
        port.symlink_to(bench.terminals["arm"].path)
        result = pick_and_place_one_block(QUICK, port, pull_the_cable_in_mid_swing)
    assert result.status == "success", result.failure
    assert links == ["pulled", "reconnecting"]
    truth = bench.simulator.truth()
    assert truth["collisions"] == 0
    assert [name for name, (_, y, _) in truth["objects"].items() if y < -0.2] == ["red"]


def test_pick_and_place_fails_cleanly_when_the_arm_stays_unplugged():
    impatient = robot("roarm_desk", safety={"stale_after": 30, "give_up_after": 0.2})
    with Emulator("roarm", impatient, DESK) as bench:
        result = pick_and_place_one_block(
            impatient, bench.terminals["arm"].path, lambda seen: seen.arm.joints[0] > 0.05 and bench.unplug()
        )
    assert (result.status, result.reason) == ("failure", "link_lost")


@pytest.mark.long
def test_robocon_scores_with_the_emulators_acting_on_the_runs_simulator():
    r2 = robot("robocon_r2")
    with Emulator("stm32", r2) as bench:
        connect = [*bench.connect, "odometry=sim", "lidar=sim", "camera=sim"]
        result = run("robocon", r2, params={"balls": 1}, start=[3, 10, 0], connect=connect)
    assert result.status == "success", result.failure
    assert [ball for silo in result.truth["silos"] for ball in silo] == ["blue"]
    assert bench.simulator.distance < 0.1
