"""Release 0.1.0, taken from the history, as the peer that today's code is timed beside."""

import compileall
import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import DataMissing

COMMIT = "05d2a38"
TODAY = Path(__file__).parents[1]


@contextlib.contextmanager
def first_release() -> Iterator[Path]:
    """A temporary folder with that release's package, byte-compiled as installing does, and no kernels yet."""
    try:
        archive = subprocess.run(
            ["git", "-C", TODAY, "archive", COMMIT, "missiontree"], capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        raise DataMissing(f"it needs git, and a clone whose history has commit {COMMIT}") from None
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(folder)
        compileall.compile_dir(folder, quiet=1)
        yield Path(folder)


def python_in(tree: Path, *arguments: str, **environment: str) -> str:
    """What Python prints when it runs with the `missiontree` of that folder: `TODAY` or `first_release()`."""
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=tree,
        env={**os.environ, "PYTHONPATH": str(tree), **environment},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed in {tree}:\n{done.stdout}{done.stderr}")
    return done.stdout
