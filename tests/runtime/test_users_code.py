"""Jobs that hang and beliefs that raise."""

import signal
import subprocess
import sys
import threading

import pytest

import missiontree
from missiontree import Belief, Leaf
from missiontree.core.jobs import Jobs, when_ready

HANGING = """
import time
from missiontree import Leaf

def hang():
    print("started", flush=True)
    time.sleep(600)

class Hang(Leaf):
    def steps(self):
        yield from self.in_background(hang)
"""


def test_jobs_that_hang_hold_up_only_their_own_kind():
    jobs, release = Jobs(when_ready), threading.Event()
    try:
        hung = [jobs.submit(lambda: release.wait(60)) for _ in range(50)]
        assert jobs.submit(lambda: "a path").future.result(30) == "a path"
        assert sum(job.future.running() for job in hung) <= 8
    finally:
        release.set()
    assert all(job.future.result(30) for job in hung)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_job_that_hangs_does_not_outlast_a_signal(tmp_path, ending):
    (tmp_path / "hanging.py").write_text(HANGING)
    (tmp_path / "m.yaml").write_text("tree: hang")
    files = [tmp_path / "m.yaml", "--plugin", tmp_path / "hanging.py"]
    command = [sys.executable, "-m", "missiontree", "run", *files]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
        try:
            assert any("started" in line for line in run.stdout)
            run.send_signal(ending)
            assert f"stopped by {ending.name}" in run.communicate(timeout=30)[0]
        finally:
            run.kill()


@pytest.mark.parametrize(
    ("hook", "status"), [("__init__", "error"), ("sense", "error"), ("report", "error"), ("save", "success")]
)
def test_a_belief_that_raises_leaves_a_result_with_the_other_reports(tmp_path, hook, status):
    broken = type("Broken", (Belief,), {hook: lambda *_: 1 / 0})

    class Sound(Belief):
        def report(self):
            return {"sound": True}

    class Believe(Leaf):
        def steps(self):
            self.context.belief(Sound)
            self.context.belief(broken)
            yield

    (tmp_path / "m.yaml").write_text("tree: believe")
    result = missiontree.run(tmp_path / "m.yaml", plugins=[Believe], state=tmp_path / "state.json")
    assert (result.status, result.report) == (status, {"sound": True})
    assert status == "success" or "ZeroDivisionError" in result.failure.message
