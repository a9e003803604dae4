"""`expect:` in a mission. Its conditions are checked like any other, and they alone may read `$truth`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from missiontree.behaviours.control.composites import Sequence
from missiontree.behaviours.framework.routes import Outcomes
from missiontree.behaviours.general.basics import Condition
from missiontree.config.world import World
from missiontree.core.errors import Problem, suggest
from missiontree.core.geometry import Pose
from missiontree.core.yaml_reader import Items, Scalar, Table, is_null
from missiontree.language.checks.flow import check_flow
from missiontree.language.checks.scope import Scope
from missiontree.language.checks.types import check_types
from missiontree.language.expressions.kinds import Record
from missiontree.language.model import MissionFile, NodeSpec, Param, Subtree, keys_written
from missiontree.language.read_nodes import collecting
from missiontree.language.read_values import read_input

TRUTH = "truth"
ALWAYS, AT_END = "always", "at_end"
Expected = dict[str, list[NodeSpec]]  # `condition` nodes, named by their text


def read_expect(table: Table, problems: list[Problem]) -> Expected:
    expected: Expected = {}
    for when, written in table.values.items():
        if when not in (ALWAYS, AT_END):
            hint = suggest(when, (ALWAYS, AT_END))
            problems.append(Problem(table.key_places[when], f"unknown key '{when}'; {hint}"))
            continue
        for item in written.items if isinstance(written, Items) else [] if is_null(written) else [written]:
            if not isinstance(item, Scalar):
                problems.append(Problem(item.place, "expected a condition, such as $truth.collisions == 0"))
                continue
            with collecting(problems):
                inputs = {"expression": read_input(item, Condition.expression)}
                expected.setdefault(when, []).append(
                    NodeSpec(Condition, "expect", item.text, item.place, inputs)
                )
    return expected


def check_expect(
    mission: MissionFile,
    expected: Expected,
    kinds: Mapping[str, Any],
    callees: Mapping[Subtree, Outcomes],
    world: World | None,
    truth_is_known: bool,
) -> Iterator[Problem]:
    """`always` is checked as if it came before the tree, and `at_end` as if it followed its success."""
    conditions = [node for nodes in expected.values() for node in nodes]
    if not conditions or mission.tree is None:
        return
    place = conditions[0].place
    if TRUTH in mission.params.keys() | keys_written(mission.tree):
        yield Problem(
            place, "under 'expect', $truth is the simulator's; give the mission's own key another name"
        )
    if any(TRUTH in node.inputs[port].keys() for node in mission.tree.walk() for port in node.inputs):  # noqa: SIM118
        return  # the tree's own check reports that
    steps = [*expected.get(ALWAYS, ()), mission.tree, *expected.get(AT_END, ())]
    knowing = replace(mission, params=mission.params | {TRUTH: Param({}, place)})
    whole = NodeSpec(Sequence, "sequence", "expect", place, children=steps)
    scope = Scope(knowing, whole, None, world is None or bool(world.site.places))
    known = {name: kinds[name] for name in mission.params} | {
        TRUTH: _truth_kind(world) if truth_is_known else dict
    }
    lines = {(node.place.file, node.place.line) for node in conditions}
    for problem in (*check_types(scope, known, set())[0], *check_flow(scope, callees)[0]):
        if (problem.place.file, problem.place.line) in lines:
            yield problem


def _truth_kind(world: World | None) -> Record:
    """The result's `truth` block."""
    fields: dict[str, Any] = {"pose": Pose, "collisions": int, "distance": float, "objects": dict}
    if world:
        fields["objects"] = Record(tuple((name, list[float]) for name in world.layout.objects))
        if world.layout.objects:
            fields["tilts"] = Record(tuple((name, float) for name in world.layout.objects))
        if world.site.zones.forbid_anything:
            fields["zone_entries"] = int
        if world.layout.absent_shapes:
            fields["absent_entries"] = int
        if world.layout.chargers:
            fields["battery"] = Record((("charge", float), ("lowest", float)))
        for section in world.sections:
            fields |= section.truth
    return Record(tuple(fields.items()))
