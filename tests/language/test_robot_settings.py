"""`--set robot.KEY=VALUE`."""

import pytest

from missiontree.config.robot import ROBOTS
from missiontree.config.written import as_written, with_settings
from missiontree.core.errors import InputError
from missiontree.language.load import Request, load_mission, load_robot


@pytest.mark.parametrize("name", sorted(path.stem for path in ROBOTS.glob("*.yaml")))
def test_all_else_stays_as_it_was(name):
    robot = load_robot(name)
    changed = with_settings(robot, {"robot.tick_rate": 30})
    assert as_written(changed) == as_written(robot) | {"tick_rate": 30}


def test_a_setting_may_be_new_in_a_list_or_taken_away():
    params = {
        "robot.base.simulated_response.delay": "150 ms",
        "robot.base.footprint.polygon.0.0": 0.3,
        "robot.imu": None,
    }
    robot = load_mission(Request("goto", "jackal", params=params)).robot
    assert (robot.base.true_response.delay, robot.base.footprint.polygon[0][0]) == (0.15, 0.3)
    assert robot.imu is None
    assert robot.base.response == load_robot("jackal").base.response


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("base.limits.sped", 1, "did you mean 'speed'"),
        ("base.limits.speed", -1, "greater than 0"),
        ("base.limits.speed.x", 1, "a single value"),
        ("base.footprint.polygon.9", [1, 1], "counted from 0"),
        ("connections.base", "stm32:port", "use --connect"),
    ],
)
def test_a_wrong_one_is_blamed_on_its_option(key, value, said):
    with pytest.raises(InputError, match=f"--set robot.{key}: .*{said}"):
        load_mission(Request("goto", "jackal", params={"robot.tick_rate": 20, f"robot.{key}": value}))
