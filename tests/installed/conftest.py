"""The main jobs, done by an installed wheel with nothing of the checkout. `make test-wheel` runs these."""

import contextlib
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent.parent / "0.2.0"
PROGRAM = Path(sys.executable).with_name("missiontree")


class Command:
    """Takes a command line as one text, whose words hold no spaces."""

    def done(self, line, before=()):
        return subprocess.run([*before, PROGRAM, *line.split()], capture_output=True, text=True, timeout=600)

    def __call__(self, line, before=()):
        done = self.done(line, before)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout) if "--json" in line else done.stdout

    @contextlib.contextmanager
    def running(self, line, until, before=()):
        """Gives what follows `until` in the first line of its stderr that has it."""
        command = [*before, PROGRAM, *line.split()]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            try:
                said = ""
                while until not in said and (more := process.stderr.readline()):
                    said += more
                assert until in said, said
                yield said.partition(until)[2].strip()
            finally:
                process.send_signal(signal.SIGINT)
                process.communicate(timeout=60)


@pytest.fixture
def mt(tmp_path, monkeypatch):
    """The command, in a folder with the samples and a short mission that needs only a base."""
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "work"))
    steps = "[{drive: {vx: 0.3, seconds: 2}}, {set: {x: $robot.pose.x}}]"
    Path("ahead.yaml").write_text(f"robot: motor_robot.yaml\ntree: {{sequence: {steps}}}\n")
    return Command()
