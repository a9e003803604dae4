from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from missiontree.config.robot import Robot
from missiontree.language.load import load_robot
from missiontree.skills.arm.gripper import fixed_jaw, moving_jaw
from missiontree.skills.arm.kinematics import JOINT_RANGES, forward, hand_axes
from missiontree.view.urdf import to_urdf
from tests.support import ROOT

PACKAGE = ROOT / "missiontree"


def place_of(link, urdf, angles, point=(0, 0, 0)):
    """Forward kinematics as the URDF format defines it."""
    joints = {joint.find("child").get("link"): joint for joint in ElementTree.fromstring(urdf).iter("joint")}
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


@pytest.mark.parametrize("opening", [0, 0.8])
def test_the_models_jaws_end_where_the_grippers_do(opening):
    robot, joints = load_robot("roarm_desk"), (0.3, 0.2, 1.4, 0.5, 0.9)
    urdf, names = to_urdf(robot), robot.ros.arm_joints
    tip = np.add(forward(joints).point, (0, 0, robot.arm.shoulder_height))
    for name, jaw in ((names[4], fixed_jaw()), (names[5], moving_jaw(opening))):
        last = ElementTree.fromstring(urdf).find(f"link[@name='{name}_link']").findall("visual")[-1]
        end = np.array(last.find("origin").get("xyz").split(), float)
        end[2] += float(last.find("geometry/box").get("size").split()[2]) / 2
        found = place_of(f"{name}_link", urdf, dict(zip(names, (*joints, opening), strict=True)), end)
        assert found == pytest.approx(tip + (jaw[0] + jaw[-1]) / 2 @ hand_axes(joints), abs=0.0008)
