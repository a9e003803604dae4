import os
import signal
import subprocess
import sys

import pytest

import missiontree
from missiontree import InputError
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.testing import assert_replays
from tests.support import cli

MISSION = "robot: roarm_desk\ntree: {sequence: [log: dose, wait: 0.2]}"
HOLDER = """
import os, sys, pathlib
from missiontree.core.file_lock import FileLock
lock = FileLock(pathlib.Path(sys.argv[1]), "--state")
if os.fork() == 0:
    print("held", flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize("option", ["state", "record"])
def test_a_second_run_exits_with_2_and_harms_nothing(write, tmp_path, option):
    mission, path = write("m.yaml", MISSION), tmp_path / "output"
    first = prepare(load_mission(Request(mission)), RunOptions(**{option: path}))
    first.open()
    first.tick()
    (tmp_path / "alias").symlink_to(path)
    second = cli("run", mission, f"--{option}", "alias", "--trace", "t.csv", cwd=tmp_path)
    assert (second.returncode, "another run is using" in second.stderr) == (2, True)
    with pytest.raises(InputError, match="another run is using"):
        missiontree.run(mission, **{option: path})
    first.close()
    assert {file.name for file in tmp_path.iterdir()} == {"m.yaml", "output", "alias"}
    if option == "record":
        assert_replays(path)
    assert missiontree.run(mission, resume=option == "state", **{option: path}).status == "success"


def test_a_killed_run_leaves_no_lock_though_its_forked_worker_lives(write, tmp_path):
    mission, path = write("m.yaml", MISSION), tmp_path / "state.json"
    command = [sys.executable, "-c", HOLDER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"held\n"
        with pytest.raises(InputError, match="another run is using"):
            missiontree.run(mission, state=path)
        os.kill(holder.pid, signal.SIGKILL)
        holder.wait()
        assert missiontree.run(mission, state=path).status == "success"


def test_a_refused_run_lets_go_at_once(write, tmp_path):
    mission, path = write("m.yaml", MISSION), write("notes.txt", "my notes")
    with pytest.raises(InputError, match="is no state file") as kept_alive:
        missiontree.run(mission, state=path, record=tmp_path / "run.mcap")
    assert kept_alive.value
    assert not [*tmp_path.glob(".*")]
