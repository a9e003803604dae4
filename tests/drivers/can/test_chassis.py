"""The motor loop's decisions against the emulated motors, in simulated time."""

import math
import random

import pytest

from missiontree.drivers.can.motor_loop.chassis import Chassis
from missiontree.drivers.can.motor_loop.frames import Frame, frames_of
from missiontree.drivers.can.motor_loop.plan import PATIENCE, ZERO, Feedback, Order
from missiontree.simulation.emulators.wheel_motors.controllers import WINDINGS, DjiController, VescController
from tests.drivers.can.rigging import plan_of

RADIUS = 0.07625
both = pytest.mark.parametrize("driver", ["dji", "vesc"])


class Loop:
    def __init__(self, driver, kilograms=None, **hardware):
        plan = self.plan = plan_of(driver, **hardware)
        self.chassis, self.codec, self.now = Chassis(plan), frames_of(plan.controller), 0.0
        mass = WINDINGS[plan.controller].carries if kilograms is None else kilograms
        kind = VescController if driver == "vesc" else DjiController
        self.motors = [
            kind(number, plan.controller, mass * (RADIUS / ratio) ** 2, random.Random(number))
            for number, ratio in plan.ratios.items()
        ]
        self.sent = []
        self.run(0.05)

    @property
    def speeds(self):
        return [motor.speed / self.plan.ratios[motor.id] for motor in self.motors]

    def run(self, seconds, speed=None):
        """With no speed, the mission is silent. Returns the first wheel's speeds."""
        period, speeds = self.plan.period, []
        for _ in range(round(seconds / period)):
            self.now += period
            if speed is not None:
                self.chassis.order = Order(self.now, [speed] * 4)
            plugged = [motor for motor in self.motors if motor.plugged]
            frames = [Frame(i, data, wide) for motor in plugged for i, wide, data in motor.reports(period)]
            self.sent.append(self.chassis.step(self.codec.decode(frames), self.now))
            for identifier, data, extended in self.codec.encode(self.sent[-1]):
                for motor in plugged:
                    motor.take((identifier, extended, data))
            for motor in self.motors * round(period / 0.002):
                motor.step(0.002)
            speeds.append(self.speeds[0])
        return speeds

    def has_let_go(self):
        return set(self.sent[-1].values()) == {ZERO}


@pytest.mark.parametrize(("controller", "kilograms"), [("c620", 0), ("c620", 5), ("c610", 0), ("c610", 1.5)])
@pytest.mark.parametrize("rim_speed", [0.2, -1.0])
def test_a_dji_wheel_follows_a_step(controller, kilograms, rim_speed):
    loop = Loop("dji", kilograms, ratio=36 if controller == "c610" else 0)
    assert loop.plan.controller == controller
    target = rim_speed / RADIUS
    loop.run(0.2, target)
    assert loop.run(0.3, target) == pytest.approx([target] * 150, rel=0.05)


@pytest.mark.parametrize("rate", [100, 50, 20])
@pytest.mark.parametrize(("ratio", "kilograms"), [(0, 0), (0, 5), (36, 0)])
def test_a_dji_wheel_does_not_swing_on_few_reports(rate, ratio, kilograms):
    loop = Loop("dji", kilograms, ratio=ratio)
    for motor in loop.motors:
        motor.reports = lambda seconds, reports=motor.reports: reports(seconds * rate / 1000)
    loop.run(0.2)
    speeds = loop.run(1.5, 6.0)
    assert max(speeds) < 7.5
    assert speeds[-50:] == pytest.approx([6.0] * 50, rel=0.05)
    assert abs(loop.run(1.2)[-1]) < 0.15
    assert loop.has_let_go()
    assert loop.chassis.fault is None


def test_current_is_limited():
    loop = Loop("dji", motor_control={"max_current": 4})
    loop.run(0.3, 40)
    assert max(abs(demand.value) for sent in loop.sent for demand in sent.values()) == 4


def test_a_standing_wheel_is_held_on_a_slope():
    loop = Loop("dji")
    for _ in range(600):
        loop.motors[0].speed += 0.4  # 2 A's worth
        loop.run(0.002, 0.0)
    assert abs(loop.speeds[0]) < 0.1


@both
def test_without_a_heartbeat_it_brakes_and_then_sends_zero(driver):
    loop = Loop(driver)
    loop.run(0.7, 10)
    assert loop.run(PATIENCE - 0.02)[-1] == pytest.approx(10, rel=0.05)
    loop.run(0.05)
    assert loop.speeds[0] < 9.7
    assert not loop.has_let_go()
    assert min(loop.run(0.6)) > -0.2
    assert loop.has_let_go()
    assert max(map(abs, loop.speeds)) < 0.15
    assert loop.run(0.6, 10)[-1] == pytest.approx(10, rel=0.05)
    assert loop.chassis.fault is None


@both
def test_one_silent_motor_stops_all_until_it_is_back(driver):
    loop = Loop(driver)
    loop.run(0.5, 8)
    loop.motors[2].plugged = False
    loop.run(0.7, 8)
    assert loop.chassis.silent == [3]
    assert [abs(speed) < 0.15 for speed in loop.speeds] == [True, True, False, True]
    loop.motors[2].plugged = True
    loop.run(0.8, 8)
    assert loop.speeds == pytest.approx([8] * 4, rel=0.05)


@pytest.mark.parametrize("kilograms", [0, 5])
def test_a_wrong_sign_is_a_runaway_and_that_motor_is_let_go(kilograms):
    loop = Loop("dji", kilograms)
    loop.motors[1].sign = -1
    loop.run(0.25, 1.0)
    assert loop.chassis.fault[0] == "motor_runaway"
    assert "motor 2" in loop.chassis.fault[1]
    assert loop.sent[-1][2] == ZERO
    loop.run(0.3, 1.0)
    assert loop.has_let_go()


@both
def test_hard_driving_and_jolts_are_no_fault(driver):
    loop, rng = Loop(driver, motor_control={"max_current": 70} if driver == "vesc" else {}), random.Random(0)
    for _ in range(25):
        loop.run(rng.uniform(0.02, 0.3), rng.choice([0, rng.uniform(-30, 30)]))
        loop.motors[0].speed += rng.uniform(-8, 8) * loop.plan.ratios[1]
    assert loop.chassis.fault is None


@both
def test_a_hot_motor_stops_all_for_good(driver):
    loop = Loop(driver)
    loop.run(0.3, 6)
    loop.motors[3].temperature = 90
    loop.run(0.2, 6)
    loop.motors[3].temperature = 30
    loop.run(0.6, 6)
    assert loop.chassis.fault[0] == "motor_too_hot"
    assert loop.has_let_go()


def test_one_damaged_report_is_no_fault():
    loop = Loop("dji")
    loop.run(0.1, 0.0)
    for damaged in (Feedback(30_000, 0, 30), Feedback(0, 20, 255)):
        assert loop.chassis.step({1: damaged}, loop.now)[1] == ZERO
        loop.run(0.2, 0.0)
    assert (loop.chassis.fault, loop.chassis.wheels[0].angle) == (None, 0)


def test_a_vesc_that_reports_no_temperature_is_named():
    loop = Loop("vesc")
    loop.chassis, loop.codec, loop.motors[1].statuses = Chassis(loop.plan), frames_of("vesc"), (9,)
    loop.run(3.5)
    assert [bool(wheel.caveat) for wheel in loop.chassis.wheels] == [False, True, False, False]


def test_a_blocked_vesc_is_overloaded():
    loop = Loop("vesc")
    loop.motors[0].blocked = True
    loop.run(1.0, 12)
    assert loop.chassis.fault[0] == "motor_overloaded"


@pytest.mark.parametrize("kilograms", [0, 5, 15])
@pytest.mark.parametrize(("least_rpm", "kind"), [(900, "duty"), (0, "speed")])
def test_a_vesc_reaches_a_slow_speed_whatever_its_least_one(kilograms, least_rpm, kind):
    loop = Loop("vesc", kilograms)
    for motor in loop.motors:
        motor.least_rpm = least_rpm
    assert max(loop.run(1.5, 2.0)) < 2.6
    assert loop.speeds == pytest.approx([2.0] * 4, rel=0.05)
    assert loop.sent[-1][1].kind == kind


def test_a_fast_vesc_is_braked_before_it_is_reversed():
    loop = Loop("vesc")
    loop.run(0.5, 10)
    loop.run(0.01, -10)
    assert loop.sent[-1][1].kind == "brake"
    assert loop.run(1.5, -10)[-1] == pytest.approx(-10, rel=0.05)


@both
def test_the_angles_add_up_to_the_wheels_turning(driver):
    loop = Loop(driver)
    before = [motor.angle for motor in loop.motors]
    loop.run(0.8, 15)
    loop.run(1.0)
    turned = [
        (m.angle - start) / loop.plan.ratios[m.id] for m, start in zip(loop.motors, before, strict=True)
    ]
    assert min(turned) > math.tau
    assert [wheel.angle for wheel in loop.chassis.wheels] == pytest.approx(turned, rel=0.005)
