"""Runs `python -m missiontree` in a fork of a process that has made the imports which every command shares.

The command still has a process, files and an exit code of its own, and starts about a second sooner.
"""

import atexit
import gc
import json
import os
import runpy
import select
import signal
import subprocess
import sys
import tempfile
from pathlib import Path


class Forker:
    def __init__(self, environment):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        self._server = subprocess.Popen([sys.executable, "-m", __name__], env=environment, **pipes)
        atexit.register(self._server.communicate)

    def run(self, arguments, cwd, timeout):
        """As `subprocess.run` with the output captured as text."""
        with tempfile.TemporaryDirectory() as folder:
            outputs = [Path(folder, name) for name in ("stdout", "stderr")]
            job = [arguments, os.path.abspath(cwd or "."), *map(str, outputs)]
            self._server.stdin.write(json.dumps(job).encode() + b"\n")
            pid, has_ended = int(self._server.stdout.readline()), False
            try:
                has_ended = bool(select.select([self._server.stdout], [], [], timeout)[0])
            finally:
                if not has_ended:
                    os.kill(pid, signal.SIGKILL)
                code = int(self._server.stdout.readline())
            if not has_ended:
                raise subprocess.TimeoutExpired(arguments, timeout)
            return subprocess.CompletedProcess(arguments, code, *(path.read_text() for path in outputs))


def _serve():
    """Returns in each fork, with its job."""
    import missiontree.cli
    import missiontree.language.load  # noqa: F401
    from missiontree.language.catalogue import Catalogue

    Catalogue().robot_model  # noqa: B018
    gc.freeze()
    for line in sys.stdin:
        if not (pid := os.fork()):
            return json.loads(line)
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
    sys.exit()


if __name__ == "__main__":
    arguments, cwd, *outputs = _serve()
    for number, name in enumerate((os.devnull, *outputs)):
        os.dup2(opened := os.open(name, os.O_RDWR | os.O_CREAT), number)
        os.close(opened)
    os.chdir(cwd)
    sys.path[0], sys.argv[1:] = cwd, arguments
    runpy.run_module("missiontree", run_name="__main__", alter_sys=True)
