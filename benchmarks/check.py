"""How long `check` takes: as a whole process, and as trees grow."""

import compileall
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks._common import Figure, best_times, sample, some_of
from benchmarks._release import TODAY, first_release, python_in
from missiontree.core.files import PACKAGE
from missiontree.language.catalogue import Catalogue
from missiontree.language.library import MISSIONS
from missiontree.language.load import Request, mission_problems

TEN_NODES = """
    - sequence:
        - set: {{goal_{n}: [{n}, 2]}}
        - fallback:
            - retry: {{attempts: 2, do: {{plan_astar: {{goal: $goal_{n}, path: $route_{n}}}}}}}
            - fail
        - reactive_sequence:
            - condition: $route_{n}.length > 0.5 and $robot.battery > 0.2
            - follow_path: $route_{n}
        - log: arrived at $goal_{n}.x"""


def whole_process(mission: str, tree: Path = TODAY) -> float:
    began = time.perf_counter()
    python_in(tree, "-m", "missiontree", "check", mission)
    return time.perf_counter() - began


def checking(nodes: int, folder: str) -> Callable[[], None]:
    path, catalogue = Path(folder, f"{nodes}.yaml"), Catalogue()
    path.write_text("tree:\n  sequence:" + "".join(TEN_NODES.format(n=n) for n in range(nodes // 10)))

    def check() -> None:
        assert mission_problems(Request(path), catalogue=catalogue) == []

    return check


def main() -> Iterator[Figure]:
    compileall.compile_dir(PACKAGE, quiet=1)  # as installing does, even where Python may not cache by itself
    names = {"deliver", "robocon", *some_of(sorted(path.stem for path in MISSIONS.glob("*.yaml")))}
    seconds = {name: min(whole_process(name) for _ in range(3)) for name in names}
    slowest = max(seconds, key=seconds.__getitem__)
    yield Figure(
        f"check of the slowest of {len(names)} missions ({slowest})", seconds[slowest], "s", at_most=0.7
    )
    with first_release() as old:
        turns = [(whole_process("deliver"), whole_process("deliver", old)) for _ in range(5)]
    today, then = map(min, zip(*turns, strict=True))
    yield Figure("check of deliver, over that of 0.1.0", today / then, "x")
    with tempfile.TemporaryDirectory() as folder:
        small, large = best_times(checking(1000, folder), checking(10_000, folder), rounds=sample(5, least=3))
    yield Figure("check of 10,000 nodes", large, "s")
    yield Figure("10,000 nodes over 1,000", large / small, "x", at_most=12)
