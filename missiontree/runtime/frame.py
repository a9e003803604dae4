"""The record of one tick, as observers get it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.core.commands import Commands
from missiontree.core.geometry import Pose
from missiontree.core.observation import Observation
from missiontree.runtime.changes import Change


class Frame(NamedTuple):
    """What happened in one tick."""

    number: int
    observation: Observation
    pose: Pose  # as estimated
    requests: dict[str, Any]  # by actuator, before the safety gate
    commands: Commands
    objection: str  # of the safety gate
    events: list[Transition | Message]
    delivered_jobs: list[int]
    changed_keys: set[str]
    paused: bool  # the tree was not ticked
    busy: float  # s of host time that estimating, the tree and the gate took
    changes: Sequence[Change] = ()  # made from outside since the tick before
    raw: Observation | None = None  # as the drivers gave it; `observation` has been cleaned
