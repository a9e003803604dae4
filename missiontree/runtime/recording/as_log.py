"""One of our own recordings as a log of scans, for `map` and `localize`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from mcap.records import Header
from mcap.stream_reader import StreamReader

from missiontree.config.robot import ROBOTS
from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import Files
from missiontree.core.geometry import Pose
from missiontree.drivers.logs.records import Record
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import DEFAULT_ROBOT, load_robot
from missiontree.language.read import read_mission
from missiontree.runtime.recording.format import reviver
from missiontree.runtime.recording.reader import Recording
from missiontree.safety.gate import SafetyGate
from missiontree.skills.localization.track import Track


def is_recording(path: Path) -> bool:
    with suppress(Exception):  # whatever else it is, the readers of logs say what is wrong with it
        if path.is_file():
            with path.open("rb") as stream:
                header = next(StreamReader(stream, record_size_limit=1 << 16).records)
            return isinstance(header, Header) and header.library == "missiontree"
    return False


def read_recording(
    path: Path, notes: list[Problem], topics: Mapping[str, str], *, poses: bool
) -> Iterator[Record]:
    """The scans are cleaned as the run cleaned them. The logged pose is the run's estimate."""
    if topics:
        raise InputError.at("--topic", f"{path} is a missiontree recording, which leaves no choice of topics")
    recording = Recording(path)
    gate = _gate_of(recording, notes)
    odometry, estimates, last = Track(), Track(), None
    for raw, message in recording.ticks():
        seen = gate.clean(raw) if gate else raw
        if seen.odometry is None:
            continue
        odometry.add(seen.odometry.stamp, seen.odometry.pose)
        estimates.add(seen.odometry.stamp, reviver(Pose)(message["pose"]))
        if seen.scan is not None and seen.scan.stamp != last:
            last = seen.scan.stamp
            yield Record(
                seen.scan, odometry.at(last), estimates.at(last) if poses else None, recording.progress
            )
    if recording.result is None:
        notes.append(
            Problem(Place(str(path)), "the recording was cut short; all that it holds was used", True)
        )


def _gate_of(recording: Recording, notes: list[Problem]) -> SafetyGate | None:
    try:
        origin = recording.origin()
        request, files, catalogue = origin.request_here(), Files(origin.files), Catalogue()
        name, mission = request.robot, Path(request.mission)
        # The mission's own nodes need not be known, so its problems do not count.
        if name is None and (named := read_mission(mission, catalogue, files, []).robot):
            name = files.find(named.name, "robot", ROBOTS, mission.parent, named.place)
        robot = load_robot(name or DEFAULT_ROBOT, files, catalogue=catalogue)
    except InputError:
        text = (
            "its robot needs a plugin, so the scans are used as they came, with any part of the robot in them"
        )
        notes.append(Problem(Place(str(recording.path)), text, warning=True))
        return None
    return SafetyGate(robot, frozenset(recording.devices) & frozenset(robot.kinds))
