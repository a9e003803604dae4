"""`deliver`, killed with SIGKILL at random moments and resumed each time in a new process."""

import math
import multiprocessing
import os
import signal
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import missiontree
from benchmarks._common import Figure, sample
from missiontree import Status
from missiontree.behaviours.framework.events import Transition
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Frame, Observer

KILLS = sample(50, "RUNS")
STEPS = ("localize", "arm_home", "follow_path", "pick", "place")  # each is needed once where it stands
FORKS = multiprocessing.get_context("fork")  # spares each run the imports


class Diary(Observer):
    """Notes the steps' changes of status in a file, unbuffered, and shows the mission time to the killer."""

    def __init__(self, path: Path, clock) -> None:
        self._file, self._clock = path.open("wb", buffering=0), clock

    def tick(self, frame: Frame) -> None:
        self._clock.value = frame.observation.time
        for event in frame.events:
            if isinstance(event, Transition) and event.node.wiring.kind in STEPS:
                done = "finished" if event.status is Status.SUCCESS else "busy"
                self._file.write(f"{done} {event.node.wiring.id}\n".encode())


def deliver(folder: Path, seed: int, resume: bool, clock) -> None:
    """Exits with 0 if the can ends on the table and nothing was hit."""
    mission = load_mission(Request("deliver"))
    diary = Diary(folder / ("after" if resume else "before"), clock)
    result = prepare(mission, RunOptions(seed, state=folder / "state.json", resume=resume), [diary]).run()
    table, (x, y, z) = mission.world.layout.surfaces["table"], result.truth["objects"]["can"]
    on_table = table.covers(x, y) and math.isclose(z, table.top, abs_tol=0.05)
    if result.failure:
        print(f"    seed {seed}: {result.failure.node}: {result.reason}", flush=True)
    os._exit(not (result.status == "success" and on_table and not result.truth["collisions"]))


def killed_at(moment: float, folder: Path, seed: int) -> bool:
    """False if the run had ended by then."""
    clock = FORKS.RawValue("d", -1.0)
    run = FORKS.Process(target=deliver, args=(folder, seed, False, clock))
    run.start()
    while run.is_alive() and clock.value < moment:
        time.sleep(0.002)
    run.kill()
    run.join()
    return run.exitcode == -signal.SIGKILL


def main() -> Iterator[Figure]:
    first_seed = int(os.environ.get("SEED", 0))
    rng, duration = np.random.default_rng(first_seed), missiontree.run("deliver").mission_time
    delivered = repeated = 0
    for seed in range(first_seed, first_seed + KILLS):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            moments = rng.uniform(0, duration, 10)  # a run may end before a late one
            moment = next(moment for moment in moments if killed_at(moment, folder, seed))
            run = FORKS.Process(target=deliver, args=(folder, seed, True, FORKS.RawValue("d")))
            run.start()
            run.join()
            before, after = ((folder / diary).read_text().splitlines() for diary in ("before", "after"))
        finished = {line.split()[1] for line in before if line.startswith("finished")}
        again = finished & {line.split()[1] for line in after}
        delivered += run.exitcode == 0
        repeated += len(again)
        if run.exitcode or again:
            print(
                f"    seed {seed}, killed at {moment:.2f} s: exit {run.exitcode}, repeated {again}",
                flush=True,
            )
    yield Figure(f"delivered after a kill and a resume, of {KILLS}", delivered, at_least=KILLS)
    yield Figure("finished steps that were repeated", repeated, at_most=0)
