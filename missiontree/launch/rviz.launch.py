"""RViz for a run with `--ros`, and the robot's model.

ros2 launch missiontree rviz.launch.py robot:=mobile_manipulator
"""

import subprocess
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue


def start(context):
    given = context.launch_configurations
    namespace = f"/{given['namespace'].strip('/')}"
    time = {"use_sim_time": given["use_sim_time"].lower() in ("true", "1")}
    common = {"namespace": namespace, "output": "screen"}
    layout = ["-d", str(Path(__file__).with_name("missiontree.rviz"))]
    nodes = [
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=layout,
            parameters=[time],
            on_exit=Shutdown(),
            **common,
        )
    ]
    if given["model"].lower() in ("true", "1"):
        urdf = subprocess.check_output(["missiontree", "urdf", given["robot"]], text=True)
        model = {"robot_description": ParameterValue(urdf, value_type=str)}
        publisher = "robot_state_publisher"
        nodes.append(Node(package=publisher, executable=publisher, parameters=[time, model], **common))
    return nodes


def generate_launch_description():
    model = "Publish the robot's model; false where the robot publishes its own."
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", default_value="rover", description="A robot file or name."),
            DeclareLaunchArgument("model", default_value="true", description=model),
            DeclareLaunchArgument("namespace", default_value="", description="The run's namespace."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock."),
            OpaqueFunction(function=start),
        ]
    )
