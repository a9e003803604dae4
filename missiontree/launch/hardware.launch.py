"""A real robot: its devices served to ROS or, with `mission`, that mission run on them.

ros2 launch missiontree hardware.launch.py robot:=rover connect:="base=wheeltec:/dev/ttyACM0"
"""

import shlex

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown


def start(context):
    given = context.launch_configurations
    job = ["run", given["mission"], "--ros"] if given["mission"] else ["serve"]
    command = ["missiontree", *job, "--robot", given["robot"], *shlex.split(given["options"])]
    for connection in shlex.split(given["connect"]):
        command += ["--connect", connection]
    command += ["--ros-args", "-r", f"__ns:=/{given['namespace'].strip('/')}"]
    return [ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown())]


def generate_launch_description():
    connect = "DEVICE=DRIVER[:ADDRESS], several apart by spaces; they override the robot file's."
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", description="A robot file or name."),
            DeclareLaunchArgument("connect", default_value="", description=connect),
            DeclareLaunchArgument("mission", default_value="", description="Run this instead of serving."),
            DeclareLaunchArgument("options", default_value="", description="More options for the command."),
            DeclareLaunchArgument("namespace", default_value="", description="For every node and topic."),
            OpaqueFunction(function=start),
        ]
    )
