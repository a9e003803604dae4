"""What tests in several folders share."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks._common import DATA
from missiontree.drivers import Driver
from tests.forking import Forker

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "missiontree"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}
_USUAL_ENVIRONMENT = dict(ENVIRONMENT)


class BenchDriver(Driver):
    """`base=bench`: a base that counts as real, and does nothing."""

    serves = {"base": ()}

    def read(self, now):
        return {}

    def write(self, commands):
        pass


def shared_file(name):
    """A path in the public data folder (`../facts/...` reaches its neighbour); skips where it is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"the public data ({name}) is not here; set MISSIONTREE_DATA")
    return DATA / name


@functools.cache
def _forker():
    return Forker(_USUAL_ENVIRONMENT)


def cli(*arguments, cwd=None, timeout=240):
    """Run the command in a process of its own."""
    if ENVIRONMENT == _USUAL_ENVIRONMENT and sys.platform == "linux":
        return _forker().run([*map(str, arguments)], cwd, timeout)
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, timeout=timeout)


def start_cli(*arguments, cwd=None):
    """Start the command; the caller ends it."""
    command = [*COMMAND, *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=cwd, env=ENVIRONMENT, stdout=pipe, stderr=pipe, text=True)
