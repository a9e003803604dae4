import math

import numpy as np
import pytest

from missiontree import Leaf, Status
from missiontree.core.commands import ArmCommand
from missiontree.core.errors import RunFault
from missiontree.core.observation import ArmState
from missiontree.skills.arm.kinematics import HOME

STEP = 1.2 * 0.05  # rad a tick at roarm_desk's speed limit


class Ask(Leaf):
    """Requests whatever the test has put in `wish`."""

    commands = ("arm",)
    wish = None

    def update(self):
        if self.wish is not None:
            self.move_arm(self.wish)
        return Status.RUNNING


class Bench:
    def __init__(self, leaf):
        self.leaf = leaf

    def ask(self, joints=None, gripper=None, ticks=1):
        self.leaf.session.root.wish = ArmCommand(joints, gripper)
        self.leaf.tick(ticks)
        return self.leaf.commands.arm

    def rest(self, ticks=1):
        self.leaf.session.root.wish = None
        self.leaf.tick(ticks)
        return self.leaf.commands.arm

    @property
    def measured(self):
        return self.leaf.frames[-1].observation.arm.joints


@pytest.fixture
def scripted(harness):
    leaf = harness(Ask, robot="roarm_desk")
    leaf.feed(arm=ArmState(0, HOME, 0.5))
    return Bench(leaf)


@pytest.fixture
def simulated(harness):
    return Bench(harness(Ask, robot="roarm_desk", world="desk"))


def test_nothing_is_sent_until_somebody_asks_and_then_all_of_it(scripted):
    assert scripted.rest(5) is None
    assert scripted.ask(gripper=0.55) == ArmCommand(HOME, 0.55)


def test_a_jump_is_slowed_along_the_same_direction(scripted):
    sent = scripted.ask(np.add(HOME, (2, 1, 0, 0, 0)), gripper=1.5)
    assert np.subtract(sent.joints, HOME) == pytest.approx((STEP, STEP / 2, 0, 0, 0))
    assert sent.gripper == pytest.approx(0.6)
    assert "too fast" in scripted.leaf.frames[-1].objection


def test_set_points_stay_within_the_limits(harness):
    simulated = Bench(harness(Ask, robot={"arm": {"shoulder_height": 1}}, world="desk"))  # room all round
    sent = simulated.ask((9, -9, -9, -9, -9), gripper=9, ticks=70)
    assert sent.joints == pytest.approx((3.13, -math.pi / 2, -0.785, -math.pi / 2, -3.13))
    assert sent.gripper == 1.57
    assert simulated.ask(gripper=-9, ticks=20).gripper == 0


@pytest.mark.parametrize(
    ("joints", "obstacle"), [((0, 1.5, 1.6, 0, 0), "the floor or desk"), ((0, 0, 2.95, 1.57, 0), "the arm")]
)
def test_a_request_that_leads_into_the_desk_or_the_arm_is_stopped_short(simulated, joints, obstacle):
    simulated.ask(joints, ticks=50)
    assert f"would hit {obstacle}" in simulated.leaf.frames[-1].objection
    assert simulated.leaf.truth["collisions"] == 0
    assert simulated.ask(HOME, ticks=50).joints == pytest.approx(HOME)


def test_an_arm_that_is_found_too_low_may_rise_but_not_sink(scripted):
    low = (0, 1.5, 1.6, 0, 0)
    scripted.leaf.feed(arm=ArmState(0, low, 0.5))
    assert scripted.ask((0, 1.55, 1.6, 0, 0)).joints == low
    assert scripted.ask((0, 1.45, 1.6, 0, 0)).joints[1] == pytest.approx(1.45)


def test_a_set_point_does_not_run_away_from_a_stuck_arm(scripted):
    assert scripted.ask((3, *HOME[1:]), ticks=40).joints[0] <= 0.5
    assert "not following" in scripted.leaf.frames[-1].objection


@pytest.mark.parametrize(
    ("joints", "gripper"), [((0, math.nan, 0, 0, 0), None), (None, math.inf), ((0, 0), None)]
)
def test_a_command_that_is_not_numbers_ends_the_run(scripted, joints, gripper):
    with pytest.raises(RunFault, match="bad_command"):
        scripted.ask(joints, gripper)


def test_an_abandoned_move_holds_the_measured_pose_and_the_grip(simulated):
    moving = simulated.ask((2, *HOME[1:]), gripper=0.4, ticks=15)
    held = simulated.rest()
    assert held.joints[0] == simulated.measured[0] < moving.joints[0]
    assert simulated.rest(40) == held
    assert held.gripper == pytest.approx(0.4)
    assert simulated.measured[0] == pytest.approx(held.joints[0], abs=0.002)


def test_halt_after_halt_does_not_lower_a_sagging_arm(simulated):
    goal = (0, 0.9, 0.7, 0, 0)
    simulated.ask(goal, ticks=40)
    settled = simulated.measured
    assert settled[1] > goal[1] + 0.005
    for _ in range(20):
        simulated.ask(simulated.rest(5).joints)
    assert simulated.measured == settled


@pytest.mark.parametrize("outage", ["stale", "link", "nan"])
def test_nothing_is_sent_during_an_outage_and_no_old_motion_after_it(scripted, outage):
    leaf, goal = scripted.leaf, (1, *HOME[1:])
    scripted.ask(goal, gripper=0.2, ticks=5)
    if outage == "stale":
        leaf.silence("arm")
    elif outage == "link":
        leaf.feed(links={"arm": "reconnecting"})
    else:
        leaf.feed(arm=ArmState(0, (math.nan,) * 5, 0.5))
    assert scripted.ask(goal, ticks=12) is None
    leaf.feed(arm=ArmState(0, (-1, *HOME[1:]), 0.5), links={})
    assert scripted.rest(5) is None
    sent = scripted.ask(goal)
    assert (sent.joints[0], sent.gripper) == pytest.approx((-1 + STEP, 0.2))


def test_a_grip_found_at_the_start_is_kept(scripted):
    scripted.leaf.feed(arm=ArmState(0, HOME, 0.5, gripper_load=-0.3))
    assert scripted.ask(HOME).gripper == 0


def test_asking_a_silent_arm_for_long_ends_the_run(scripted):
    scripted.leaf.tick()
    scripted.leaf.silence("arm")
    with pytest.raises(RunFault, match="stale_sensor"):
        scripted.ask(HOME, ticks=250)


def test_an_arm_whose_readings_stay_wrong_ends_the_run_with_the_cause(scripted):
    scripted.leaf.feed(arm=ArmState(0, HOME, math.nan))
    with pytest.raises(RunFault, match="the arm reports no finite numbers as its gripper"):
        scripted.ask(HOME, ticks=250)
