"""The doctor's checks of motors on CAN and EtherCAT. Only `turn_each_wheel` moves anything."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from missiontree.core.errors import RunFault
from missiontree.core.wheels import Wheel
from missiontree.drivers.can.drivers import MotorDriver
from missiontree.drivers.can.motor_loop import frames
from missiontree.drivers.can.motor_loop.plan import BusError, Feedback, Plan
from missiontree.drivers.can.motor_loop.speed_loops import VESC_MINIMUM, rpm_of
from missiontree.drivers.can.supervisor import SpareSender
from missiontree.tools.findings import Verdict

_LISTEN = 0.5  # s at each bit rate
_BIT_RATES = (1_000_000, 500_000, 250_000, 125_000)
_SLOWLY, _TURN_FOR, _PAUSE = 2.0, 2.0, 0.7  # rad/s, s and s
_BRISK = 100  # reports a second, below which the host's speed loop is softened
_SIDES = ("front", "front left", "left", "rear left", "rear", "rear right", "right", "front right")


def examine_motors(driver: MotorDriver) -> list[Verdict]:
    """A CAN bus is sent nothing but the VESC's ping, and an EtherCAT line goes no further than SAFE-OP."""
    with contextlib.closing(SpareSender(driver.plan)):  # it explains, and locks, a port as a run does
        try:
            return [*(_examine_ethercat if driver.plan.is_ethercat else _examine_can)(driver)]
        except BusError as error:
            return [("problem", str(error))]


@dataclasses.dataclass
class _Survey:
    reports: Counter[int]  # by id
    latest: dict[int, Feedback]
    pinged: set[int]  # the ids that answered
    volts: float | None
    others: list[frames.Frame]
    error_frames: int


def _survey(plan: Plan) -> _Survey:
    from missiontree.drivers.can.motor_loop.can_bus import CanBus

    heard: list[frames.Frame] = []
    pings = [frames.ping(number) for number in range(frames.HOST_ID)] if plan.controller == "vesc" else []
    with contextlib.closing(CanBus(plan)) as bus:
        bus.open()
        deadline = time.monotonic() + _LISTEN
        while time.monotonic() < deadline:
            time.sleep(0.005)
            heard += bus.read()
        timed = len(heard)
        for start in range(0, len(pings), 4):  # a few at a time, for adapters with short queues
            bus.write(pings[start : start + 4])
            time.sleep(0.004 if start + 4 < len(pings) else 0.1)
            heard += bus.read()
    codec = frames.frames_of(plan.controller)
    each = [codec.decode([frame]) for frame in heard]
    pongs = [f.data for f in heard if f.extended and f.identifier == frames.PONG << 8 | frames.HOST_ID]
    return _Survey(
        reports=Counter(number for decoded in each[:timed] for number in decoded),
        latest={number: feedback for decoded in each for number, feedback in decoded.items()},
        pinged={data[0] for data in pongs if data},
        volts=codec.volts,
        others=[frame for frame, decoded in zip(heard, each, strict=True) if not decoded],
        error_frames=bus.error_frames,
    )


def _examine_can(driver: MotorDriver) -> Iterator[Verdict]:
    plan, survey = driver.plan, _survey(driver.plan)
    answering = survey.latest.keys() | survey.pinged
    if not answering:
        yield "problem", _why_silent(plan, survey)
        return
    for number, feedback in sorted(survey.latest.items()):
        rate = survey.reports[number] / _LISTEN
        yield _motor(plan, number, feedback, f"{rate:.0f} reports a second")
        if number in plan.ratios and rate * plan.silent_after < 2:
            yield "problem", f"motor {number} reports too seldom; set its status messages to 50 Hz or more"
        elif number in plan.ratios and plan.takes_current and rate < _BRISK:
            yield "unknown", f"motor {number} follows slowly on so few reports; does the adapter drop them?"
    if lacking := plan.ratios.keys() - answering:
        found = f"the ids that answer are {_listed(answering)}"
        yield "problem", f"motor {_listed(lacking)} does not answer; {found}; check its id, power and cable"
    where = "in VESC Tool, under App Settings, General"
    if mute := survey.pinged - survey.latest.keys():
        text = f"VESC {_listed(mute)} answers, but its status messages are off"
        fix = f"switch on statuses 1, 4 and 5 at 50 Hz {where}"
        yield "problem" if mute & plan.ratios.keys() else "unknown", f"{text}; {fix}"
    if plan.controller == "vesc" and survey.latest:
        if unwatched := [
            n for n in plan.ratios if n in survey.latest and survey.latest[n].temperature is None
        ]:
            text = f"status message 4 of VESC {_listed(unwatched)} is off, so its temperature is not watched"
            yield "problem", f"{text}; switch it on {where}"
        if survey.volts is None:
            yield "unknown", f"status message 5 is off, so the battery is not reported; switch it on {where}"
    yield from _battery(driver, survey.volts)
    if plan.controller != "vesc" and any(
        f.identifier in (0x200, 0x1FF) and not f.extended for f in survey.others
    ):
        yield "problem", "something else sends currents on this bus; each command frame needs a single writer"


def _why_silent(plan: Plan, survey: _Survey) -> str:
    other, name = ("c620", "dji") if plan.controller == "vesc" else ("vesc", "vesc")
    if frames.frames_of(other).decode(survey.others):
        return f"no motor of this kind answers, but others do; use the {name} driver"
    if survey.others:
        return "frames arrive, so the bit rate is right, but none from a motor; check the controllers' power"
    checks = "check the controllers' power, CAN high and low, and the two 120 ohm terminators"
    if plan.interface == "socketcan":  # its bit rate is set from outside
        seen = (
            "only error frames arrive, as at a wrong bit rate" if survey.error_frames else "nothing arrives"
        )
        shown = (
            f"'ip -details link show {plan.channel}' must show the motors' bit rate, probably {plan.bit_rate}"
        )
        return f"{seen}; {shown}; else {checks}"
    for rate in (rate for rate in _BIT_RATES if rate != plan.bit_rate):
        found = _survey(dataclasses.replace(plan, bit_rate=rate))
        if found.latest or found.others:
            fix = f"set hardware.motor_control.bit_rate to {rate}"
            return f"the bus's bit rate is {rate}, not {plan.bit_rate}; {fix}"
    return f"no motor answers at any usual bit rate; {checks}"


def _examine_ethercat(driver: MotorDriver) -> Iterator[Verdict]:
    from missiontree.drivers.can.motor_loop.ethercat_bus import EthercatBus, state_of

    plan = driver.plan
    with contextlib.closing(EthercatBus(plan)) as bus:
        try:
            try:
                bus.find_slaves()
            finally:  # those that were found are worth listing even if they got no further
                for place, slave in enumerate(bus.slaves, 1):
                    identity = f"'{slave.name}', vendor {slave.man:#x}, product {slave.id:#x}"
                    sizes = f"{len(slave.output)} bytes of outputs and {len(slave.input)} of inputs"
                    yield "ok", f"slave {place}: {identity}; {sizes}; {state_of(slave)}"
            bus.choose_slave()
            time.sleep(_LISTEN / 5)
            bus.look()  # a slave may fetch its inputs only once a frame has come
            heard, values = bus.look(), bus.values
        except BusError as error:
            yield "problem", str(error)
            return
    # Zeros are all that shows of a motor that the bridge has never heard.
    blank = [number for number in plan.ratios if not any(values[number].values()) or number not in heard]
    for number in (number for number in plan.ratios if number not in blank):
        yield _motor(plan, number, heard[number], "heard by the slave")
    if blank and any(slot.name in ("temperature", "position") for slot in plan.inputs.slots):
        yield "problem", f"the slave has never heard motor {_listed(blank)}; check its id, power and cable"
    elif blank:
        fix = "check it, and a VESC's status messages, with --turn-wheels"
        yield "unknown", f"motor {_listed(blank)} reads zero, as both a resting and a missing one do; {fix}"
    yield from _battery(driver, bus.volts)


def _motor(plan: Plan, number: int, feedback: Feedback, heard: str) -> Verdict:
    facts = [heard, f"{feedback.speed:.0f} rpm"]
    if feedback.temperature is not None:
        facts.append(f"{feedback.temperature:.0f} degrees Celsius")
    text = f"motor {number}: {', '.join(facts)}"
    if number not in plan.ratios:
        return "unknown", f"{text}; it is not in hardware.motors"
    if (feedback.temperature or 0.0) > plan.max_temperature:
        return "problem", f"{text}; that is above max_temperature, so let it cool"
    return "ok", text


def _battery(driver: MotorDriver, volts: float | None) -> Iterator[Verdict]:
    pack = driver.robot.hardware.battery_volts
    if volts is not None and volts > pack.empty and not pack.is_overfull(volts):
        yield "ok", f"battery {volts:.1f} V"
    elif volts is not None:
        text = f"the battery reads {volts:.1f} V, outside {pack.empty:g} to {pack.full:g} V"
        yield "problem", f"{text}; charge it, or set hardware.battery_volts for this pack"


def turn_each_wheel(driver: MotorDriver, announce: Callable[[str], object]) -> Iterator[Verdict]:
    """For wheels in the air. Only the person who watches can tell whether a place and a sign are right."""
    plan = driver.plan
    try:
        driver.open()
        for index, (number, wheel) in enumerate(zip(plan.ratios, driver.wheels.each(), strict=True)):
            speed = _SLOWLY
            if plan.is_ethercat and plan.controller == "vesc":  # the bridge cannot get round the least speed
                speed = max(speed, 1.2 * VESC_MINIMUM / abs(rpm_of(1.0, plan.ratios[number])))
            announce(f"Motor {number} turns now. {_expected(wheel)}")
            targets = [speed * (other == index) for other in range(len(plan.ratios))]
            turned = _hold(driver, targets, _TURN_FOR)
            _hold(driver, [0.0] * len(targets), _PAUSE)
            share = turned[index] / (speed * _TURN_FOR)
            text = f"motor {number} turned its wheel {turned[index] / math.tau:.2f} times"
            if 0.5 < share < 1.5:
                fix = "if another wheel turned, reorder hardware.motors; if the wrong way, negate its ratio"
                yield "ok", f"{text}; {fix}"
            else:
                yield "problem", f"{text}, not {speed * _TURN_FOR / math.tau:.2f}; is it free, and powered?"
        assert driver.supervisor
        periods = sorted(driver.supervisor.periods)
        usual, slow = 1000 * plan.period, 1000 * periods[len(periods) * 99 // 100]
        text = f"the motor loop's period is {usual:g} ms, and {slow:.1f} ms at the 99th percentile"
        yield ("ok", text) if slow < usual + 8 else ("unknown", f"{text}; give it a quieter machine")
    except RunFault as fault:
        yield "problem", fault.message or fault.reason
    finally:
        driver.stop()
        driver.close()


def _hold(driver: MotorDriver, speeds: list[float], seconds: float) -> list[float]:
    """Returns the radians that each wheel has turned."""
    assert driver.supervisor
    before, began = driver.supervisor.report.angles, time.monotonic()
    while (elapsed := time.monotonic() - began) < seconds:
        driver.read(elapsed)
        driver.turn_wheels(speeds)
        report = driver.supervisor.report
        if report.trouble:
            raise RunFault("link_lost", report.trouble)
        time.sleep(0.02)
    return [now - then for now, then in zip(report.angles, before, strict=True)]


def _expected(wheel: Wheel) -> str:
    def side(angle: float) -> str:
        return _SIDES[round(angle / (math.pi / 4)) % 8]

    place = side(math.atan2(*(math.copysign(abs(at) > 0.01, at) for at in (wheel.y, wheel.x))))
    return (
        f"It should be the {place} wheel, with its top moving towards the robot's {side(wheel.drive_angle)}."
    )


def _listed(ids: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(ids)))
