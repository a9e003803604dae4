"""A mission in the built-in simulator, shown to ROS.

ros2 launch missiontree simulation.launch.py mission:=patrol rviz:=true
"""

import shlex
from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource


def start(context):
    given = context.launch_configurations
    command = ["missiontree", "run", given["mission"], "--ros", *shlex.split(given["options"])]
    for option in ("robot", "world"):
        command += [f"--{option}", given[option]] if given[option] else []
    command += ["--ros-args", "-r", f"__ns:=/{given['namespace'].strip('/')}"]
    with_rviz = given["rviz"].lower() in ("true", "1")
    # RViz stays open after the mission, to show how it ended.
    actions = [ExecuteProcess(cmd=command, output="screen", on_exit=None if with_rviz else Shutdown())]
    if with_rviz:
        rviz = PythonLaunchDescriptionSource(str(Path(__file__).with_name("rviz.launch.py")))
        actions.append(
            IncludeLaunchDescription(rviz, launch_arguments=[("robot", given["robot"] or "rover")])
        )
    return actions


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("mission", default_value="goto", description="A mission file or name."),
            DeclareLaunchArgument("robot", default_value="", description="Instead of the mission's robot."),
            DeclareLaunchArgument("world", default_value="", description="Instead of the mission's world."),
            DeclareLaunchArgument("options", default_value="", description="More options for the run."),
            DeclareLaunchArgument("namespace", default_value="", description="For every node and topic."),
            DeclareLaunchArgument("rviz", default_value="false", description="Also start RViz."),
            OpaqueFunction(function=start),
        ]
    )
