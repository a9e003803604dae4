"""`missiontree run goto` as a whole process, beside release 0.1.0: the first after installing, and a later one."""

import compileall
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import Figure
from benchmarks._release import TODAY, first_release, python_in

WARM_RUNS = 3


def goto(tree: Path, cache: str) -> tuple[float, float]:
    """Seconds on the wall and of processor time, that of the compiling processes included."""
    before, began = os.times(), time.perf_counter()
    python_in(tree, "-m", "missiontree", "run", "goto", NUMBA_CACHE_DIR=cache)
    wall, after = time.perf_counter() - began, os.times()
    return wall, after.children_user + after.children_system - before.children_user - before.children_system


def compared(
    what: str, old: tuple[float, float], new: tuple[float, float], target: float
) -> Iterator[Figure]:
    yield Figure(f"{what}, 0.1.0", old[0], "s")
    yield Figure(f"{what}, now", new[0], "s")
    yield Figure(f"{what}, 0.1.0's time over today's", old[0] / new[0], "x", at_least=target)
    yield Figure(f"{what}, 0.1.0's processor time over today's", old[1] / new[1], "x")


def main() -> Iterator[Figure]:
    compileall.compile_dir(TODAY / "missiontree", quiet=1)  # as installing does
    with first_release() as release, tempfile.TemporaryDirectory() as cache:
        yield from compared("first goto", goto(release, cache), goto(TODAY, cache), 2.5)
        # They take turns, so a busy machine hits both alike.
        old, new = zip(*[(goto(release, cache), goto(TODAY, cache)) for _ in range(WARM_RUNS)], strict=True)
        yield from compared("warm goto", min(old), min(new), 1.7)
