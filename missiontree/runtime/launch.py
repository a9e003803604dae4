"""From a request to a session that is ready to run."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import InputError
from missiontree.core.file_lock import FileLock
from missiontree.core.files import Files, check_writable
from missiontree.core.kernels import postponing
from missiontree.drivers.registry import make_drivers
from missiontree.language.catalogue import Plugin
from missiontree.language.load import Mission, Name, Request, load_mission
from missiontree.runtime.camera_switch import CameraSwitch
from missiontree.runtime.observer import Observer
from missiontree.runtime.orders.desk import Channel, Desk
from missiontree.runtime.orders.script import GivenScript, read_script
from missiontree.runtime.result import Result
from missiontree.runtime.rig import Rig
from missiontree.runtime.session import Session
from missiontree.runtime.state.file import SavedState, refuse_foreign
from missiontree.runtime.state.keeper import StateKeeper
from missiontree.runtime.state.restore import restore
from missiontree.runtime.trace import Trace

_log = logging.getLogger("missiontree")


@dataclass(frozen=True)
class RunOptions:
    seed: int = 0
    speed: float | None = None
    trace: Name | None = None
    record: Name | None = None
    state: Name | None = None
    resume: bool = False
    faults: Sequence[str] = ()
    sim: str = "kinematic"
    script: GivenScript | None = None


def run(
    mission: Name,
    robot: Name | Robot | None = None,
    world: Name | World | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    trace: Name | None = None,
    *,
    map: Name | None = None,
    start: Any = None,
    connect: Sequence[str] = (),
    plugins: Sequence[Plugin] = (),
    speed: float | None = None,
    record: Name | None = None,
    state: Name | None = None,
    resume: bool = False,
    faults: Sequence[str] = (),
    sim: str = "kinematic",
    script: GivenScript | None = None,
) -> Result:
    """Run a mission as `missiontree run` does, silently. Bad input raises InputError before anything moves."""
    request = Request(mission, robot, world, map, start, params or {}, connect, plugins)
    options = RunOptions(seed, speed, trace, record, state, resume, faults, sim, script)
    return prepare(load_mission(request), options).run()


def prepare(mission: Mission, options: RunOptions, observers: Iterable[Observer] = ()) -> Session:
    """No device is opened and no output is written until the session runs. Its files are locked until it closes."""
    if options.seed < 0:
        raise InputError.at("--seed", "must be 0 or more")
    if options.speed is not None and not 0 < options.speed < math.inf:
        raise InputError.at("--speed", "must be above 0; 1 is real time")
    if options.resume and options.state is None:
        raise InputError.at("--resume", "add --state with the file to resume from")
    outputs = _outputs(
        mission, {"--trace": options.trace, "--record": options.record, "--state": options.state}
    )
    with ExitStack() as locks:
        for option in ("--state", "--record"):
            if option in outputs:
                locks.callback(FileLock(outputs[option], option).release)
        unlocker = _Unlocker()
        with postponing() as asked_for:
            session = _session(mission, options, outputs, [unlocker, *observers])
        session.kernels += asked_for
        unlocker.locks = locks.pop_all()
    return session


class _Unlocker(Observer):
    """Stands behind the observers that write the locked files."""

    locks: ExitStack

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        self.locks.close()


def _session(
    mission: Mission, options: RunOptions, outputs: Mapping[str, Path], observers: Sequence[Observer]
) -> Session:
    saved = _saved_state(outputs["--state"]) if options.resume else None
    mission = saved.as_begun(mission) if saved else mission
    setup = mission.catalogue.driver_setup(
        mission.robot, mission.world, options.seed, options.faults, options.sim
    )
    drivers = make_drivers(mission.request.connect, setup, mission.catalogue.drivers)
    rig = Rig(drivers)
    simulated = rig.simulated
    if options.speed not in (None, 1) and drivers and not simulated:
        raise InputError.at("--speed", "connected devices run in real time; drop it")
    if options.faults and not simulated:
        raise InputError.at("--fault", "faults can be injected only when the whole robot is simulated")
    if options.faults and rig.simulator is None:
        raise InputError.at(
            "--fault", "faults act on the built-in simulator, and no device is connected to it"
        )
    if options.sim != "kinematic" and rig.simulation.built_in is None:
        raise InputError.at("--sim", "no device is connected to the built-in simulator; drop it")

    watching: list[Observer] = []
    resumed = None
    if state := outputs.get("--state"):
        resumed = saved.snapshot_for(mission, rig) if saved else None
        refuse_foreign(state)
        watching.append(StateKeeper(state))  # first, so that no view shows progress that is not yet saved
    script = None if options.script is None else read_script(options.script)
    channels = [observer for observer in observers if isinstance(observer, Channel)]
    desk = Desk(
        mission, script, channels, simulated=simulated, seed=options.seed, state=state, resume=options.resume
    )
    watching.append(desk)
    if record := outputs.get("--record"):
        from missiontree.runtime.recording.recorder import Recorder

        watching.append(Recorder(record, resumed))
    if trace := outputs.get("--trace"):
        watching.append(Trace(trace))
    is_shown = any(observer.shows_camera for observer in (*watching, *observers))
    if options.sim == "physics" and rig.simulation.built_in and not is_shown:
        watching.append(CameraSwitch(rig.simulation.built_in))
    # Other programs answer in real time, so a racing simulation would time out on them at once.
    external = next((node for node in mission.tree.walk() if node.kind and node.kind.external), None)
    speed = options.speed or (1.0 if external else None)
    session = Session(mission, drivers, seed=options.seed, speed=speed, observers=[*watching, *observers])
    if external and session.virtual_time and options.speed is None:
        why = f"'{external.name}' ({external.place}) talks to other programs"
        fix = f"to race, add --script '{{leaves: {{{external.name}: success}}}}'"
        session.context.say(f"the simulation keeps real time, because {why}; {fix}", warning=True)
    desk.open()
    if resumed:
        session.before_opening = partial(restore, snapshot=resumed, source=str(state))
    return session


def _saved_state(path: Path) -> SavedState | None:
    if path.exists():
        return SavedState(path)
    _log.warning("there is no state in %s yet, so the mission starts from its beginning", path)
    return None


def _outputs(mission: Mission, names: Mapping[str, Name | None]) -> dict[str, Path]:
    paths = {option: output_path(name, option, mission) for option, name in names.items() if name is not None}
    taken: dict[Path, str] = {}
    for option, path in paths.items():
        if (other := taken.setdefault(path.resolve(), option)) != option:
            raise InputError.at(option, f"{other} writes {path} too; choose another name")
    return paths


def output_path(name: Name, option: str, mission: Mission) -> Path:
    """`name`, once it is known to be writable and not one of the run's own inputs."""
    path = Path(name)
    check_writable(path, option)
    if {Files.key(path), Files.key(path.resolve())} & mission.files.seen.keys():
        raise InputError.at(option, f"{path} is an input of this run; choose another name")
    return path
