"""A mission in a process of its own that drives a serial base, and the ways in which it can end."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks._damage import Device
from benchmarks._wire import BOARDS, wait_for

SIGNALS = {
    "ctrl-c": signal.SIGINT,
    "sigterm": signal.SIGTERM,
    "hang-up": signal.SIGHUP,
    "kill -9": signal.SIGKILL,
    "frozen": signal.SIGSTOP,
}
ENDINGS = ("success", "failure", "exception", "hung tick", *SIGNALS)
_PLUGIN = """
import pathlib, re, time
from missiontree import Leaf, SkillFailure, Twist

class DriveUntilTold(Leaf):
    "Drives until a file says how to end."
    commands = ("base",)

    def steps(self):
        told = pathlib.Path(__file__).with_name("ending")
        while not told.exists():
            self.drive(Twist(0.2))
            yield
        ending = told.read_text()
        told.with_name("ended_at").write_text(f"{time.monotonic()}\\n")
        if ending == "failure":
            raise SkillFailure("told_to")
        if ending == "exception":
            raise ZeroDivisionError
        if ending == "hung tick":
            re.match("(a*)*b", "a" * 99)  # keeps the interpreter's lock, so no thread of this process can help
"""
_ROBOT = "base: {footprint: {radius: 0.2}}\nhardware: {ready_within: 60}"
_HEEDING_HANG_UP = ("env", "--default-signal=HUP")  # under nohup, the run would inherit an ignored SIGHUP
_PATIENT = "\nsafety: {stale_after: 20, give_up_after: 60}"


@contextlib.contextmanager
def driving(
    driver: str, folder: Path, patient: bool = True
) -> Iterator[tuple[subprocess.Popen[str], Device]]:
    """Gives the process once it drives at 0.2 m/s."""
    robot = _ROBOT + _PATIENT * patient
    for name, text in {"leaf.py": _PLUGIN, "bot.yaml": robot, "go.yaml": "tree: drive_until_told"}.items():
        (folder / name).write_text(text)
    with Device(driver) as wire:
        options = ["--robot", "bot.yaml", "--plugin", "leaf.py", "--connect", f"base={driver}:{wire.path}"]
        with subprocess.Popen(
            [*_HEEDING_HANG_UP, sys.executable, "-m", "missiontree", "run", "go.yaml", *options],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent)},
            stdout=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                wait_for(lambda: process.poll() is not None or wire.received.endswith(BOARDS[driver].moving))
                if process.poll() is not None:
                    raise RuntimeError("the mission ended before it drove")
                yield process, wire
            finally:
                process.kill()


def end(process: subprocess.Popen[str], ending: str, folder: Path) -> float:
    """Returns when it happened, on the monotonic clock. A signal goes to the whole group, as a terminal's does."""
    if ending in SIGNALS:
        sent_at = time.monotonic()
        os.killpg(process.pid, SIGNALS[ending])
        return sent_at
    (folder / "soon").write_text(ending)
    (folder / "soon").rename(folder / "ending")
    note = folder / "ended_at"
    wait_for(lambda: process.poll() is not None or (note.exists() and note.read_text().endswith("\n")))
    return float(note.read_text()) if note.exists() else time.monotonic()
