"""What cannot work is refused before anything moves, with its cause."""

import contextlib
from dataclasses import replace

import pytest
from pydantic import ValidationError

from benchmarks._motors import robot_file, setup_of
from missiontree.core.errors import InputError, RunFault
from missiontree.drivers.can import supervisor
from missiontree.drivers.registry import connected_devices, make_drivers
from tests.drivers.can.rigging import plan_of

SPEEDS = {"name": "speed", "type": "i16", "count": 4}
DJI = "base=dji:slcan:/none"


def motors(*ids, ratio=19):
    return {"motors": [{"id": number, "ratio": ratio} for number in ids]}


def layout(*command, feedback=(SPEEDS,)):
    return {"ethercat": {"command": command, "feedback": feedback}}


@pytest.mark.parametrize(
    ("hardware", "words"),
    [
        (motors(1, 2, 2, 4), "two motors have the id 2"),
        ({"motors": [{"id": 1, "ratio": 0}]}, "'ratio' must be"),
        (layout(SPEEDS, feedback=()), "'feedback' needs a field named speed"),
        (layout({**SPEEDS, "name": "sped"}), "did you mean 'speed'"),
        (layout(SPEEDS, {**SPEEDS, "name": "current"}), "either current or speed"),
        (layout(SPEEDS, SPEEDS), "speed of motor 1 twice"),
        (layout({"name": "current"}), "can be negative"),
        (layout(SPEEDS, {"value": 256}), "does not fit"),
        (layout(SPEEDS, {"count": 1400}), "longer than"),
    ],
)
def test_a_bad_robot_file(hardware, words):
    with pytest.raises(ValidationError, match=words):
        setup_of(robot_file("dji", **hardware))


@pytest.mark.parametrize(
    ("connection", "hardware", "words"),
    [
        ("base=dji:can0", {}, "base=dji:socketcan:can0"),
        ("base=dji:socketcn:can0", {}, "did you mean 'socketcan'"),
        ("base=dji:virtual:0", {}, "missiontree emulate"),
        ("base=ethercat", {}, "give the network interface"),
        (DJI, motors(1, 2), "has 2 motors; list 4"),
        (DJI, motors(1, 2, 3, 9), "DJI's ids are 1 to 8"),
        (DJI, {"motor_control": {"controller": "vesc"}}, "not dji's"),
        (DJI, {"motor_control": {"max_current": 25}}, "20 A at most"),
        ("base=ethercat:none", motors(1, 2, 3, 5) | {"motor_control": {"controller": "vesc"}}, "of motor 5"),
    ],
)
def test_a_bad_connection(connection, hardware, words):
    with pytest.raises(InputError, match=words):
        make_drivers([connection], setup_of(robot_file("dji", **hardware)))


@pytest.mark.parametrize(
    ("section", "words"),
    [({"tick_rate": 5}, "raise 'tick_rate'"), ({"base": {"footprint": {"radius": 0.2}}}, "add 'wheels'")],
)
def test_an_unfit_robot(section, words):
    with pytest.raises(InputError, match=words):
        make_drivers([DJI], setup_of(robot_file("dji") | section))


@pytest.mark.parametrize(("connection", "extra"), [(DJI, "can"), ("base=ethercat:none", "ethercat")])
def test_a_missing_extra_is_named(monkeypatch, connection, extra):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(InputError, match=rf"pip install 'missiontree\[{extra}\]'"):
        make_drivers([connection], setup_of(robot_file("dji")))


def test_a_missing_port_is_named(tmp_path):
    (driver,) = make_drivers([f"base=dji:slcan:{tmp_path}/none"], setup_of(robot_file("dji")))
    driver.stop()
    with contextlib.closing(driver), pytest.raises(RunFault, match="does not exist"):
        driver.open()


def test_a_battery_comes_only_where_it_is_reported():
    def has_battery(connection, **hardware):
        return "battery" in connected_devices([connection], setup_of(robot_file("dji", **hardware)).robot, {})

    assert has_battery("base=vesc:slcan:/none")
    assert has_battery("base=ethercat:none", **layout(SPEEDS, feedback=(SPEEDS, {"name": "volts"})))
    assert not has_battery(DJI)
    assert not has_battery("base=ethercat:none")


def test_one_port_has_one_lock_however_it_is_spelt(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "_FREE_WITHIN", 0.05)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link").symlink_to(tmp_path / "adapter")

    def lock(interface, channel):
        return supervisor._locked(replace(plan_of("dji"), interface=interface, channel=channel))

    with lock("slcan", str(tmp_path / "adapter")), lock("slcan", "another"):
        for spelling in (("slcan", "link"), ("slcan", "adapter@115200"), ("serial", "./link")):
            with pytest.raises(RunFault, match="in use by another run"):
                lock(*spelling)
