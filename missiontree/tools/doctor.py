"""Tests each connection without commanding motion, and says what to fix."""

from __future__ import annotations

import time
from collections import Counter

from missiontree.core.errors import RunFault
from missiontree.drivers.camera.driver import OpencvDriver
from missiontree.drivers.can.drivers import MotorDriver
from missiontree.drivers.interface import Driver, Readings, reading_of
from missiontree.drivers.link.driver import SerialDriver
from missiontree.drivers.stm32.framing import Parser, TeamEnvelope
from missiontree.drivers.wiring import Wiring
from missiontree.tools.camera_doctor import examine_camera
from missiontree.tools.discovery import BAUDS
from missiontree.tools.findings import Finding
from missiontree.tools.motor_doctor import examine_motors
from missiontree.tools.protocols import speaker_of

_LISTEN = 3.0  # s for a first answer
_MEASURE = 0.5  # s over which reports are counted
_EACH_BAUD, _GLANCE = 0.4, 0.05  # s of listening at one rate, and between two looks at what came
_LOW_CHARGE = 0.1


def examine(driver: Driver) -> list[Finding]:
    """A serial device is sent nothing but requests for its reports; for a lidar that means running its rotor."""
    subject = " ".join(map(str, driver.connections))
    try:
        if isinstance(driver, SerialDriver):
            return _examine_serial(driver)
        if isinstance(driver, MotorDriver):
            return [Finding(subject, *verdict) for verdict in examine_motors(driver)]
        if isinstance(driver, OpencvDriver):
            return [Finding(subject, *verdict) for verdict in examine_camera(driver)]
        return _examine_other(driver, subject)
    except RunFault as fault:
        return [Finding(subject, "problem", fault.message.removeprefix(f"{subject}: ") or fault.reason)]
    finally:
        if not isinstance(driver, SerialDriver):
            driver.stop()
        driver.close()


def _examine_serial(driver: SerialDriver) -> list[Finding]:
    link, name = driver.link, driver.name
    link.open(guarded=False)
    if not link.dialect.answers:
        time.sleep(_MEASURE)
        if speaker := _speaker(link.sample):
            return [Finding(name, "problem", f"this firmware should be silent, but {speaker}")]
        text = "the port opens, but this firmware sends nothing back, so its power and baud rate cannot be checked"
        return [Finding(name, "unknown", text)]
    is_up = driver.wait_until_up(_LISTEN)
    if not is_up and (link.dialect.booting or "lidar" in driver.devices):
        is_up = driver.wait_until_up(link.dialect.ready_within)
    if not is_up:
        return [Finding(name, "problem", _diagnosis(driver))]
    before = link.reports
    time.sleep(_MEASURE)
    state, readings = link.look()
    if state != "up":
        return [Finding(name, "problem", f"it answered, but then the link went down: {link.trouble}")]
    rate = (link.reports - before) / _MEASURE
    heard = [*_described(readings), *link.dialect.describe()]
    if "scan" not in readings:  # too few come in this time, and the dialect knows their rate
        heard.insert(0, f"{rate:.0f} reports a second")
    findings = [Finding(name, "ok", "; ".join(heard), Wiring(driver.robot).readings(readings).get("scan"))]
    battery = readings.get("battery")
    if battery and battery.charge < _LOW_CHARGE:
        fix = "switch on the motors' power or charge the battery; or else set hardware.battery_volts"
        findings.append(Finding(name, "problem", f"the battery reads {battery.volts:.1f} V; {fix}"))
    pack = driver.robot.hardware.battery_volts
    if battery and pack.is_overfull(battery.volts):
        text = f"the battery reads {battery.volts:.1f} V, far above the {pack.full:g} V of a full one"
        fix = "it would count as full until it is flat; set hardware.battery_volts for this pack"
        findings.append(Finding(name, "problem", f"{text}, so {fix}"))
    if link.dialect.caveat:
        findings.append(Finding(name, "unknown", link.dialect.caveat))
    if link.rival:
        findings.append(Finding(name, "problem", f"{link.rival} reads this port too; close it"))
    return findings


def _diagnosis(driver: SerialDriver) -> str:
    link = driver.link
    if link.dialect.complaint or not link.sample:
        return driver.why_not_up()
    if speaker := _speaker(link.sample):
        return f"no frame fits this driver, but {speaker}"
    for baud in (baud for baud in BAUDS if link.dialect.baud or baud != link.address.baud):
        link.eavesdrop(baud)
        deadline = time.monotonic() + _EACH_BAUD
        while time.monotonic() < deadline:
            time.sleep(_GLANCE)
            if heard := speaker_of(link.sample):
                if heard.driver != driver.connections[0].driver:
                    return f"at {baud} baud {_speaker(link.sample)}"
                return f"the device's baud rate is {baud}; connect to {link.address.path}@{baud}"
    return "bytes arrive, but no valid frame at any usual baud rate; check the port, the rate and the wiring"


def _speaker(sample: bytes) -> str:
    """Which protocol these bytes are in, as advice; empty if none."""
    sizes = Counter(map(len, Parser(TeamEnvelope()).feed(sample)))
    if sizes:
        size = sizes.most_common(1)[0][0]
        return f"stm32 frames with {size} bytes of payload arrive; check the port and hardware.stm32 in the robot file"
    speaker = speaker_of(sample)
    return (
        f"the device speaks the {speaker.driver} protocol; use that driver or another port" if speaker else ""
    )


def _described(readings: Readings) -> list[str]:
    texts = []
    if scan := readings.get("scan"):
        texts.append(f"{len(scan.points)} of {len(scan.ranges)} beams see something")
    if arm := readings.get("arm"):
        joints = ", ".join(map(_hundredths, arm.joints))
        texts.append(f"joints [{joints}] rad, gripper {arm.gripper:.2f} rad open")
    if odometry := readings.get("odometry"):
        texts.append(f"speed {odometry.twist.speed:.2f} m/s")
    if imu := readings.get("imu"):
        texts.append(f"gyro {_hundredths(imu.yaw_rate)} rad/s")
    if battery := readings.get("battery"):
        texts.append(f"battery {battery.volts:.1f} V")
    return texts


def _hundredths(number: float) -> str:
    return f"{round(number, 2) + 0.0:.2f}"  # adding zero turns -0.0 into 0.0


def _examine_other(driver: Driver, subject: str) -> list[Finding]:
    driver.open()
    # Only what was named must speak, and a joystick or a pose fix speaks only when someone uses it.
    named = {c.device for c in driver.connections} | (driver.devices & {"odometry"})
    silent = {
        device: field
        for device in sorted(named - {"joystick", "pose"})
        if (field := reading_of(driver.robot.kinds[device]))
    }
    began = time.monotonic()
    while silent and time.monotonic() - began < _LISTEN:
        readings = driver.read(time.monotonic() - began)
        silent = {device: field for device, field in silent.items() if readings.get(field) is None}
        time.sleep(driver.robot.period)
    if silent:
        return [Finding(subject, "problem", f"nothing came from {', '.join(silent)} in {_LISTEN:g} s")]
    return [Finding(subject, "ok", "it opens, and its sensors report")]
