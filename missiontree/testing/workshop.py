"""Makes harnesses, and closes them."""

from __future__ import annotations

import json
import os
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

from typing_extensions import Unpack

from missiontree.behaviours.framework.node import Node, snake_case
from missiontree.config.robot import Robot
from missiontree.core.clock import SimClock
from missiontree.core.errors import Problem
from missiontree.core.files import Files
from missiontree.drivers import Connection, Driver, DriverSetup
from missiontree.drivers.registry import make_drivers, simulated_connections
from missiontree.language.catalogue import Catalogue, Plugin
from missiontree.language.load import Name, Request, load_mission
from missiontree.language.read import read_mission
from missiontree.runtime.orders.desk import Desk
from missiontree.runtime.orders.script import read_script
from missiontree.runtime.session import Session
from missiontree.testing.harness import Harness
from missiontree.testing.scripts import Script, ScriptedAdditions, ScriptedDriver, script_leaves

_MISSION = Path("harness.yaml")  # never on disk


class Options(TypedDict, total=False):
    robot: Name | Mapping[str, Any]  # a name, a path, or a robot file's content
    world: Name | Mapping[str, Any]  # the same; with one the robot is simulated, without one scripted
    start: Any
    params: Mapping[str, Any]
    seed: int
    sim: str  # "physics" simulates the robot in MuJoCo
    plugins: Sequence[Plugin]
    script: Mapping[str, Any]  # orders and answers, as under `script` in a world
    replace: Mapping[str, Script]  # by a node's name or kind


class Workshop(ExitStack):
    """Outside pytest: `with Workshop() as harness: ...`. Everything is checked as a mission would be."""

    def __call__(
        self,
        behaviour: type | str,
        inputs: Mapping[str, Any] | None = None,
        *,
        include: Sequence[Name] = (),
        **options: Unpack[Options],
    ) -> Harness:
        """One behaviour, by class or by name, or one subtree from the files in `include`."""
        tag, inputs = behaviour, inputs or {}
        if isinstance(behaviour, type):
            tag = behaviour.tag if issubclass(behaviour, Node) else snake_case(behaviour.__name__)
            options["plugins"] = [*options.get("plugins", ()), behaviour]
        mission: dict[str, Any] = {"include": [os.fspath(name) for name in include], "tree": tag}
        problems: list[Problem] = []  # loading it for real reports them
        files = Files({Files.key(_MISSION): json.dumps(mission).encode()})
        probe = read_mission(_MISSION, Catalogue(options.get("plugins", ())), files, problems).tree
        assert probe is not None
        mission["tree"] = {tag: {port: f"${port}" for port in (*inputs, *probe.output_ports)}}
        mission["params"] = dict.fromkeys(inputs)
        options["params"] = {**options.get("params", {}), **inputs}
        return self.tree(json.dumps(mission, ensure_ascii=False), **options)

    def tree(self, text: str, **options: Unpack[Options]) -> Harness:
        """A mission file's text."""
        return self._make(
            _MISSION, {Files.key(_MISSION): textwrap.dedent(text).encode()}, "world" in options, options
        )

    def mission(self, mission: Name, *, simulate: bool = True, **options: Unpack[Options]) -> Harness:
        """A mission file or a bundled mission, simulated in its own world unless `simulate` is off."""
        return self._make(mission, {}, simulate, options)

    def _make(self, mission: Name, stand_ins: dict[str, bytes], simulate: bool, options: Options) -> Harness:
        def named(given: Name | Mapping[str, Any] | None, what: str) -> Name | None:
            if not isinstance(given, Mapping):
                return given
            stand_ins[Files.key(Path(f"harness_{what}.yaml"))] = json.dumps(
                given, ensure_ascii=False
            ).encode()
            return f"harness_{what}.yaml"

        request = Request(
            mission,
            named(options.get("robot"), "robot"),
            named(options.get("world"), "world"),
            start=options.get("start"),
            params=options.get("params", {}),
            plugins=options.get("plugins", ()),
            scripted=True,
        )
        loaded = load_mission(request, Files(stand_ins))
        kept = simulated_connections(loaded.robot, loaded.catalogue.drivers)
        # A test must never reach the devices that the robot file connects.
        loaded = replace(loaded, robot=loaded.robot.model_copy(update={"connections": {}}))
        ticked: list[str] = []
        script_leaves(loaded.tree, options.get("replace", {}), ticked)
        setup = loaded.catalogue.driver_setup(
            loaded.robot, loaded.world, options.get("seed", 0), sim=options.get("sim", "kinematic")
        )
        drivers = make_drivers((), setup) if simulate else [ScriptedDriver(setup)]
        if simulate:
            drivers += _additions(kept, setup, loaded.catalogue)
        script = read_script(options["script"]) if "script" in options else None
        desk = Desk(loaded, script, simulated=simulate, seed=setup.seed)
        session = Session(loaded, drivers, seed=setup.seed, clock=SimClock(), observers=[desk])
        session.context.motion.enabled = simulate  # a scripted robot does not follow its commands
        try:
            session.open()
        except BaseException as error:
            session.close(error)
            raise
        self.callback(session.close)
        return Harness(session, ticked)


def _additions(simulated: Sequence[Connection], setup: DriverSetup, catalogue: Catalogue) -> list[Driver]:
    """The plugins' devices in a simulated world: by their simulated drivers, or else scripted."""
    added = setup.robot.kinds.keys() - Robot.kinds.keys()
    connect = [str(connection) for connection in simulated if connection.device in added]
    drivers = make_drivers(connect, setup, catalogue.drivers) if connect else []
    for driver in drivers:
        driver.devices &= added
    left = added.difference(*(driver.devices for driver in drivers))
    return [*drivers, ScriptedAdditions(setup, left)] if left else drivers
