"""Memory over ten simulated hours of `patrol`, recorded. It needs 2 GB of temporary disk space."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import Figure, duration, resident_megabytes
from missiontree.behaviours.framework.events import Failure
from missiontree.language.load import Request, load_mission, load_robot
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.session import Session

HOURS = duration(10, "HOURS", least=0.2)


class Gauge(Observer):
    """Reads the resident memory every simulated minute, and ends the run when the hours are up."""

    def __init__(self) -> None:
        self.megabytes: list[float] = []

    def start(self, session: Session) -> None:
        self._session = session

    def tick(self, frame: Frame) -> None:
        if frame.observation.time < 60 * (len(self.megabytes) + 1):
            return
        self.megabytes.append(resident_megabytes())
        if len(self.megabytes) % 60 == 0:
            print(f"    hour {len(self.megabytes) // 60}: {max(self.megabytes[-60:]):.0f} MB", flush=True)
        if len(self.megabytes) >= 60 * HOURS:
            self._session.end("interrupted", Failure("interrupted", "the hours are up"))


def main() -> Iterator[Figure]:
    rover, gauge = load_robot("rover"), Gauge()
    tireless = rover.model_copy(
        update={"battery": rover.battery.model_copy(update={"runtime": 7200 * HOURS})}
    )
    mission = load_mission(Request("patrol", tireless, params={"laps": 1_000_000}))
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder, "patrol.mcap")
        result = prepare(mission, RunOptions(record=recording), [gauge]).run()
        size = recording.stat().st_size / 1e6
    hours = result.mission_time / 3600
    span = min(60, len(gauge.megabytes) // 2)
    first, last = max(gauge.megabytes[:span]), max(gauge.megabytes[-span:])
    yield Figure(f"patrolled until: {result.failure.message}", hours, "h", at_least=HOURS)
    yield Figure("collisions", result.truth["collisions"], at_most=0)
    yield Figure(f"most memory in the first {span} minutes", first, "MB")
    yield Figure(f"most memory in the last {span}, over that", last / first, "x", at_most=1.05)
    yield Figure("recording", size / hours, "MB/h")
