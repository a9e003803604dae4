"""`missiontree.load`: a mission as a py_trees tree that its caller ticks.

What follows from each event:

- You leave the block, or call `shutdown()`: the robot stops, and `run.result` is the `Result`. Before the
  tree's end, that is `interrupted`.
- The root ends, and some node commands an actuator or talks to another program: the mission runs once. The
  robot stops, `tick_tock` returns, and further ticks change nothing. To go round again, use `repeat` or load
  it anew.
- The root of any other mission ends: it starts again if you tick on, as in py_trees, and the result is that
  of the last pass.
- No tick comes for 0.2 s, or three periods if that is longer: every driver gets idle commands until you tick
  again, and a warning is logged. ROS goals are cancelled: one with `cancel_on_pause` is then sent again, and
  any other fails. Mission time goes on. A simulation just stands still.
- A node raises, or a signal comes: the robot stops, and the exception or a `KeyboardInterrupt` reaches you.
- An `expect` is broken: the robot stops, and the root fails. A further tick raises `RunFault`.
- You prune, insert or replace a subtree: `RunFault`: the tree was checked as a whole.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.trees import BehaviourTree

from missiontree.behaviours.framework.node import nodes_below
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault
from missiontree.language.catalogue import Plugin
from missiontree.language.load import Name, Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.orders.script import GivenScript
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session
from missiontree.runtime.watchdog import Watchdog

Handler = Callable[[BehaviourTree], None]


@contextmanager
def load(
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
) -> Iterator[LoadedRun]:
    """As `run`, but the block ticks `run.tree` itself. Leaving it stops the robot and fills in `run.result`."""
    request = Request(mission, robot, world, map, start, params or {}, connect, plugins)
    session = prepare(
        load_mission(request), RunOptions(seed, speed, trace, record, state, resume, faults, sim, script)
    )
    run = LoadedRun(session)
    with session.interrupts.installed(suspendable=session.virtual_time):
        try:
            run._open()
            yield run
        except BaseException as error:
            run._close(error)
            raise
        run._close()


class LoadedRun:
    tree: BehaviourTree
    result: Result | None = None  # once the run has ended

    def __init__(self, session: Session) -> None:
        self._session = session
        self._watchdog = Watchdog(session)
        self._has_ended_before = self._has_warned = False

    def _open(self) -> None:
        session = self._session
        session.interrupts.breakable(session.open)
        self.tree = _MissionTree(self)
        # py_trees starts an ended root again, which here would repeat a finished or failed job unasked.
        self._runs_once = any(node.commands or node.external for node in nodes_below(session.root))
        self._watchdog.start()
        session.interrupts.let_in(True)

    def _step(self) -> None:
        session = self._session
        if self.result is not None:
            raise RunFault("ended", f"this run has ended ({self.result.reason or 'success'}); load it again")
        if self._has_ended_before and self._runs_once:
            self._stand_still()
            return
        try:
            if self._watchdog.warning and not self._has_warned:  # said here, as a stream can block
                self._has_warned = True
                logging.getLogger(__name__).warning(self._watchdog.warning)
            session.interrupts.let_in(False)
            if self._has_ended_before:
                session.await_next_tick()
            elif not session.ticks:  # the caller's preparations are no part of the mission's time
                session.clock.start(session.start_time)
            with self._watchdog.between_ticks:
                self._has_ended_before = not session.step()
            if self._has_ended_before and self._runs_once:
                self._watchdog.take_over()
                self.tree.interrupt()
            session.interrupts.let_in(True)
            if session.interrupts.received:
                raise KeyboardInterrupt
        except BaseException as error:
            self._close(error)
            raise
        if session.is_cut_short:
            self._close()
            session.root.status = Status.FAILURE  # so that a loop which waits for the root's end ends
            self.tree.interrupt()

    def _stand_still(self) -> None:
        """A tick after the end changes nothing, not even mission time, so the result stays that of `run`."""
        self.tree.interrupt()
        for visitor in self.tree.visitors:
            if not visitor.full:
                self.tree.root.visit(visitor)
        if not self._session.virtual_time:
            time.sleep(self._session.context.robot.period)

    def _close(self, error: BaseException | None = None) -> None:
        session = self._session
        session.interrupts.let_in(False)
        if self.result is None:
            self._watchdog.close()
            self.result = session.close(error)


class _MissionTree(BehaviourTree):
    """Handlers run outside the control loop's tick, so that a slow one delays no command."""

    def __init__(self, run: LoadedRun) -> None:
        super().__init__(run._session.root)
        self._run = run
        run._session.tick_tree = self._tick_root

    def tick(self, pre_tick_handler: Handler | None = None, post_tick_handler: Handler | None = None) -> None:
        """Sense, tick the root, act, and wait for the next period. A mission that acts runs only once."""
        for handler in filter(None, (pre_tick_handler, *self.pre_tick_handlers)):
            handler(self)
        for visitor in self.visitors:
            visitor.initialise()
        self._run._step()
        if thorough := [visitor for visitor in self.visitors if visitor.full]:
            for node in self.root.iterate():
                for visitor in thorough:
                    node.visit(visitor)
        for visitor in self.visitors:
            visitor.finalise()
        for handler in filter(None, (*self.post_tick_handlers, post_tick_handler)):
            handler(self)
        self.count += 1

    def setup(self, *arguments: Any, **options: Any) -> None:
        """`load` has set the nodes up."""

    def shutdown(self) -> None:
        """End the run now, as leaving the block does."""
        self._run._close()
        self._run._session.interrupts.let_in(True)

    def prune_subtree(self, *arguments: Any, **options: Any) -> NoReturn:
        raise RunFault("fixed_tree", "a mission's tree is checked as a whole; change its file instead")

    insert_subtree = replace_subtree = prune_subtree

    def _tick_root(self) -> None:
        following = [visitor for visitor in self.visitors if not visitor.full]
        node: Behaviour
        for node in self.root.tick():
            for visitor in following:
                node.visit(visitor)
