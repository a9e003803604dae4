import json
import subprocess

import pytest

from benchmarks._motors import robot_file
from missiontree.tools import motor_doctor
from missiontree.tools.doctor import examine
from tests.drivers.can.rigging import chassis_of, driver_of
from tests.support import COMMAND, ENVIRONMENT


def findings(driver, **options):
    with chassis_of(driver, **options) as chassis:
        found = examine(driver_of(chassis, robot_file(driver)))
    assert all(moment.zero for moment in chassis.history)
    return "\n".join(f"{finding.verdict} {finding.text}" for finding in found)


@pytest.mark.parametrize(
    ("driver", "options", "lines"),
    [
        (
            "dji",
            {"missing": [3]},
            ["ok motor 4: ", "problem motor 3 does not answer; the ids that answer are 1, 2, 4"],
        ),
        ("dji", {"bit_rate": 500_000}, ["problem the bus's bit rate is 500000, not 1000000"]),
        ("vesc", {"status": False}, ["problem VESC 1, 2, 3, 4 answers, but its status messages are off"]),
        ("vesc", {}, ["ok motor 1: ", "ok battery 24.0 V"]),
    ],
)
def test_it_says_what_is_on_the_bus_and_moves_nothing(driver, options, lines):
    text = findings(driver, **options)
    assert [line for line in lines if line not in text] == []
    assert text.count("problem") == bool(options)


def test_it_lists_ethercat_slaves_and_turns_nothing_unless_told_yes(write):
    robot = write("bot.yaml", json.dumps(robot_file("ethercat")))
    with chassis_of("ethercat") as chassis:
        command = [*COMMAND, "doctor", "--robot", robot, "--connect", chassis.connection, "--turn-wheels"]
        run = subprocess.run(
            command, env=ENVIRONMENT, input="\n", capture_output=True, text=True, timeout=240
        )
    assert "product 0xab123; 88 bytes of outputs and 216 of inputs; SAFE-OP" in run.stdout
    assert "motor 4: heard by the slave" in run.stdout
    assert run.stderr.endswith("clear of hands and cables? [y/N] \n")
    assert run.stdout.endswith("\nNo wheel was turned.\n")
    assert run.returncode == 1
    assert all(moment.zero for moment in chassis.history)


def test_each_wheel_turns_alone_and_forwards_after_its_place_is_named(monkeypatch):
    monkeypatch.setattr(motor_doctor, "_TURN_FOR", 0.4)
    monkeypatch.setattr(motor_doctor, "_PAUSE", 0.15)
    told = []
    with chassis_of("dji") as chassis:
        driver = driver_of(chassis, robot_file("dji"))

        def announce(text):
            told.append((text, [c.angle / driver.plan.ratios[c.id] for c in chassis.controllers]))

        verdicts = [*motor_doctor.turn_each_wheel(driver, announce)]
        announce("")
    assert len(verdicts) == 5
    assert told[1][0].endswith("the front right wheel, with its top moving towards the robot's front left.")
    for index in range(4):
        turned = [after - before for before, after in zip(told[index][1], told[index + 1][1], strict=True)]
        assert turned[index] == max(map(abs, turned)) > 0.1
    assert chassis.now.zero
