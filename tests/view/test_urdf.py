from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from missiontree.config.robot import Robot
from missiontree.language.load import load_robot
from missiontree.skills.arm.kinematics import JOINT_RANGES, forward
from missiontree.view.urdf import to_urdf
from tests.support import ROOT

PACKAGE = ROOT / "missiontree"


def place_of(link, urdf, angles):
    """Forward kinematics as the URDF format defines it."""
    joints = {joint.find("child").get("link"): joint for joint in ElementTree.fromstring(urdf).iter("joint")}
    point = np.zeros(3)
    while (joint := joints.get(link)) is not None:
        shift, turn = (np.array(joint.find("origin").get(key).split(), float) for key in ("xyz", "rpy"))
        if joint.get("type") == "revolute":
            axis = np.array(joint.find("axis").get("xyz").split(), float)
            point = Rotation.from_rotvec(axis * angles[joint.get("name")]).apply(point)
        point, link = Rotation.from_euler("xyz", turn).apply(point) + shift, joint.find("parent").get("link")
    assert link == "base_link"
    return point


@pytest.mark.parametrize("path", sorted(PACKAGE.glob("config/robots/*.yaml")), ids=lambda path: path.stem)
def test_the_shipped_model_is_what_the_robot_file_gives(path):
    shipped = (PACKAGE / f"launch/urdf/{path.stem}.urdf").read_text()
    assert shipped == to_urdf(load_robot(path.stem)), "run `make urdf`"


def test_the_models_tip_is_where_the_kinematics_put_it():
    robot = Robot.model_validate({"arm": {"mount": [0.1, -0.05, "30 deg"]}})
    urdf, arm = to_urdf(robot), robot.arm
    for joints in np.random.default_rng(0).uniform(*np.transpose(JOINT_RANGES), (20, 5)):
        tip = forward(joints)
        x, y = arm.mount.to_parent(np.array([(tip.x, tip.y)]))[0]
        found = place_of("tip", urdf, dict(zip(robot.ros.arm_joints, joints, strict=False)))
        assert found == pytest.approx((x, y, tip.z + arm.shoulder_height), abs=1e-5)


def test_the_lidar_sits_on_its_mount_and_names_stay_text():
    ros = {"lidar_frame": "a<b>&c", "lidar_height": 0.3}
    robot = Robot.model_validate(dict(load_robot("rover")) | {"lidar": {"mount": [0.1, 0.2, 1]}, "ros": ros})
    assert place_of("a<b>&c", to_urdf(robot), {}) == pytest.approx((0.1, 0.2, 0.3))
