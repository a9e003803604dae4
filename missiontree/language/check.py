"""Stage two: every fault of a mission at once."""

from __future__ import annotations

import graphlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from missiontree.behaviours.framework.routes import Outcomes
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import InputError, Problem
from missiontree.language.braces import settle_braces
from missiontree.language.checks import warnings
from missiontree.language.checks.flow import check_flow
from missiontree.language.checks.plain import check_plain_nodes
from missiontree.language.checks.resources import NOT_CONNECTED, check_claims, check_devices
from missiontree.language.checks.scope import Scope
from missiontree.language.checks.types import check_types
from missiontree.language.checks.values import check_values
from missiontree.language.checks.work import check_names_in_keys, check_orders
from missiontree.language.expand import expand
from missiontree.language.expect import check_expect
from missiontree.language.expressions.kinds import kind_of
from missiontree.language.model import MAX_TREE_DEPTH, MissionFile, NodeSpec, Subtree, keys_written
from missiontree.language.places import Places
from missiontree.language.read_nodes import collecting


@dataclass(frozen=True)
class Setting:
    """What the mission would run on. A part that could not be loaded is None, and goes unchecked."""

    robot: Robot | None = None
    world: World | None = None
    devices: Collection[str] | None = None
    connected: bool = False
    truth_is_known: bool = True  # no plugin adds keys to it that only a run can tell


def check_mission(mission: MissionFile, setting: Setting, problems: list[Problem]) -> NodeSpec | None:
    """Append to `problems`, and return the expanded tree if there is one."""
    problems += check_plain_nodes(mission)
    order: list[Subtree] | None = None
    with collecting(problems):
        order = _callees_first(mission.subtrees)
    fixed = mission.params.keys() - (keys_written(mission.tree) if mission.tree else set())
    named = setting.world.site.places if setting.world and mission.tree else None
    places, has_places = Places(named, problems), named != {}
    scopes = [Scope(mission, s.body, s, has_places) for s in order or mission.subtrees if s.body]
    kinds: dict[str, Any] = {name: kind_of(param.value) for name, param in mission.params.items()}
    main = [Scope(mission, mission.tree, None, has_places)] if mission.tree else []
    for scope in main + scopes:
        problems += settle_braces(scope)
        found, settled = check_types(scope, kinds, fixed)
        problems += found
        if scope.subtree is None:
            kinds = settled
    outcomes: dict[Subtree, Outcomes] = {}
    for scope in scopes + main:
        found, ends = check_flow(scope, outcomes)
        problems += found
        if scope.subtree:
            outcomes[scope.subtree] = ends
            if scope.subtree.place.file == str(mission.path):  # a library cannot know its users' params
                problems += warnings.hidden_params(scope)
    if mission.tree is None or order is None:
        return None
    problems += check_expect(mission, mission.expect, kinds, outcomes, setting.world, setting.truth_is_known)
    expected = [Scope(mission, node) for nodes in mission.expect.values() for node in nodes]
    problems += list(warnings.unused_params(mission, scopes + main + expected, setting.world, problems))
    for condition in (scope.tree for scope in expected):
        condition.inputs = {name: places.in_functions(expr) for name, expr in condition.inputs.items()}
    with collecting(problems):
        tree = expand(mission.tree, places)
        problems += _check_expanded(tree, mission, fixed, setting)
        return tree
    return None


def _check_expanded(
    tree: NodeSpec, mission: MissionFile, fixed: set[str], setting: Setting
) -> Iterator[Problem]:
    yield from check_values(
        tree, {name: mission.params[name] for name in fixed}, setting.robot, setting.world
    )
    yield from check_names_in_keys(tree, mission)
    yield from check_orders(tree, mission, setting.world)
    yield from check_claims(tree)
    yield from warnings.restarted_actions(tree)
    yield from warnings.misspelt_reasons(tree)
    if setting.robot and setting.devices is not None:
        if setting.connected:
            lacking = NOT_CONNECTED
        else:
            lacking = (
                f"which the robot '{setting.robot.name}' lacks; choose another robot, or describe one in it"
            )
        yield from check_devices(tree, setting.devices, setting.robot.kinds, lacking)


def _callees_first(subtrees: list[Subtree]) -> list[Subtree]:
    calls = {s: [node.subtree for node in s.body.walk() if node.subtree] if s.body else [] for s in subtrees}
    try:
        order = list(graphlib.TopologicalSorter(calls).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        names = " -> ".join(subtree.name for subtree in cycle)
        raise InputError.at(
            cycle[0].place, f"the subtrees form a cycle: {names}; use a loop instead"
        ) from None
    depths: dict[Subtree, int] = {}
    for subtree in order:
        depths[subtree] = 1 + max((depths[callee] for callee in calls.get(subtree, ())), default=0)
        if depths[subtree] > MAX_TREE_DEPTH:
            raise InputError.at(
                subtree.place, f"subtrees are nested past the limit of {MAX_TREE_DEPTH} levels"
            )
    return order
