import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from missiontree.core.base import Base
from missiontree.core.geometry import STOP, Twist
from missiontree.core.wheels import Wheels

DIFFERENTIAL = Wheels(layout="differential", radius=0.05, track=0.3, max_speed=10)
OMNI = Wheels(layout="omni", radius=0.07625, track=0.508, wheelbase=0.508, max_speed=10)
MECANUM = Wheels(layout="mecanum", radius=0.05, track=0.4, wheelbase=0.2, max_speed=10)
THREE = [
    {"x": math.cos(a) / 5, "y": math.sin(a) / 5, "drive_angle": a + math.pi / 2} for a in (0, 2.094, 4.189)
]
KIWI = Wheels(layout="custom", radius=0.05, placed=THREE, max_speed=10)
TWISTS = st.builds(Twist, *[st.floats(-3, 3)] * 3)
BODY = {"kinematics": "omnidirectional", "footprint": {"radius": 0.3}}


def values(twist):
    return twist.vx, twist.vy, twist.wz


def test_wheel_speeds_are_the_textbooks():
    assert DIFFERENTIAL.speeds(Twist(1.0, 0.0, 2.0)) == pytest.approx([14, 26])
    assert MECANUM.speeds(Twist(1.0, 0.5, 1.0)) == pytest.approx([4, 36, 24, 16])
    places = (
        (0.254, 0.254, 2.356),
        (0.254, -0.254, 0.785),
        (-0.254, 0.254, -2.356),
        (-0.254, -0.254, -0.785),
    )
    expected = [(math.cos(b) * (1 - 2 * y) + math.sin(b) * (0.5 + 2 * x)) / 0.07625 for x, y, b in places]
    assert OMNI.speeds(Twist(1.0, 0.5, 2.0)) == pytest.approx(expected, abs=0.01)


@given(st.sampled_from([DIFFERENTIAL, OMNI, MECANUM, KIWI]), TWISTS)
def test_the_two_directions_agree_and_saturation_keeps_the_arc(wheels, twist):
    twist = twist if wheels.holonomic else Twist(twist.vx, 0.0, twist.wz)
    assert values(wheels.twist(wheels.speeds(twist))) == pytest.approx(values(twist), abs=1e-9)
    fastest = max(map(abs, wheels.speeds(twist)))
    assert values(wheels.saturated(twist)) == pytest.approx(values(twist.scaled(10 / max(fastest, 10))))


@pytest.mark.parametrize(
    ("wheels", "message"),
    [
        ({"layout": "mecanum", "track": 0.3}, "takes just track and wheelbase"),
        ({"layout": "custom", "placed": [{"x": 0, "y": 0}]}, "cannot both drive forwards and turn"),
        ({"layout": "differential", "track": 0.3}, "cannot drive sideways"),
    ],
)
def test_wheels_that_cannot_work_are_refused(wheels, message):
    with pytest.raises(ValidationError, match=message):
        Base.model_validate({**BODY, "wheels": {"radius": 0.05, **wheels}})


def test_each_axis_has_its_own_ramp_and_none_delays_braking():
    base = Base.model_validate({**BODY, "limits": {"acceleration": 5, "forward_ramp": 2, "sideways_ramp": 1}})
    assert values(base.ramped(STOP, Twist(0.3, -0.3), 0.1)) == pytest.approx((0.2, -0.1, 0))
    assert base.ramped(Twist(0.3, -0.3), STOP, 0.1) == STOP


def test_the_safety_gate_sends_no_more_than_the_wheels_can_turn(harness):
    robot = {"base": {**BODY, "limits": {"speed": 2}, "wheels": MECANUM.model_dump()}}
    run = harness(
        "drive", {"vx": 0.8, "vy": 0.2, "seconds": 5}, robot=robot, world={"bounds": [-9, -9, 9, 9]}
    )
    run.tick(30)
    assert values(run.commands.base) == pytest.approx((0.4, 0.1, 0))


def test_in_the_field_frame_a_turning_base_keeps_its_course(harness):
    inputs = {"vy": 0.4, "wz": 1.0, "seconds": 4, "frame": "field"}
    run = harness("drive", inputs, robot="robocon_r2", world={"bounds": [-9, -9, 9, 9]}, start=[0, 0, 1.0])
    run.run()
    assert run.truth["pose"][:2] == pytest.approx([0, 1.57], abs=0.1)


def test_a_changed_copy_of_the_limits_ramps_by_its_own_numbers():
    base = Base(**BODY, limits={"acceleration": 1.0})
    assert base.ramped(STOP, Twist(1.0), 0.1).vx == pytest.approx(0.1)
    gentler = base.model_copy(update={"limits": base.limits.model_copy(update={"acceleration": 0.5})})
    assert gentler.ramped(STOP, Twist(1.0), 0.1).vx == pytest.approx(0.05)
