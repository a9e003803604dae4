import os
import sys

import pytest

from tests.support import ROOT

launch = pytest.importorskip("launch", reason="launch is not installed")


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Run a launch file to its end, and return what its processes printed and their exit codes."""
    command = tmp_path / "missiontree"
    command.write_text(
        f'#!/bin/sh\nPYTHONPATH="{ROOT}:$PYTHONPATH" exec "{sys.executable}" -m missiontree "$@"\n'
    )
    command.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def run(name, **arguments):
        printed, codes = [], []
        handlers = [
            launch.event_handlers.OnProcessIO(on_stdout=lambda event: printed.append(event.text.decode())),
            launch.event_handlers.OnProcessExit(on_exit=lambda event, _: codes.append(event.returncode)),
        ]
        source = launch.launch_description_sources.PythonLaunchDescriptionSource(
            str(ROOT / "missiontree/launch" / name)
        )
        include = launch.actions.IncludeLaunchDescription(source, launch_arguments=arguments.items())
        service = launch.LaunchService()
        service.include_launch_description(
            launch.LaunchDescription([*map(launch.actions.RegisterEventHandler, handlers), include])
        )
        assert service.run() == 0
        return "".join(printed), codes

    return run


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("simulation.launch.py", {}),
        ("hardware.launch.py", {"robot": "rover", "connect": "base=sim lidar=sim"}),
    ],
)
def test_a_launch_file_runs_a_mission(start, write, name, arguments):
    mission = write("my mission.yaml", "{params: {word: no}, tree: {log: heard $word}}")
    printed, codes = start(
        name, mission=str(mission), options="--set 'word=it all'", namespace="one", **arguments
    )
    assert ("heard it all" in printed, codes) == (True, [0])
