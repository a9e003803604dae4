"""Orders are declared where they are taken, and every place that a key may name exists."""

from __future__ import annotations

from collections.abc import Iterator

from missiontree.behaviours.general.basics import Set
from missiontree.behaviours.general.work import NextOrder
from missiontree.config.world import World
from missiontree.core.errors import Place, Problem
from missiontree.language.expressions.tree import Expr
from missiontree.language.model import MissionFile, NodeSpec, keys_written
from missiontree.language.places import holds_names, takes_poses


def check_orders(tree: NodeSpec, mission: MissionFile, world: World | None) -> Iterator[Problem]:
    takers = [node for node in tree.walk() if node.kind and issubclass(node.kind, NextOrder)]
    form, place = mission.orders, mission.orders_place
    if world is None:  # as when a file is only converted
        return
    if place is None:
        for node in takers[:1]:
            yield Problem(node.place, "the mission declares no orders; add 'orders: {fields: {to: place}}'")
        return
    if not takers and all(node.kind for node in tree.walk()):
        yield Problem(place, "no step takes these orders; add next_order", warning=True)
    if form is None:
        return
    for name, field in form.fields.items():
        if field.type == "place" and not world.site.places:
            yield Problem(
                place, f"{name}: the world '{world.layout.name}' has no places; add 'places:' to it"
            )
        try:
            for value in (*field.choices, *([] if field.default is None else [field.default])):
                field.accept(value, world.site.places)
        except ValueError as error:
            yield Problem(place, f"{name}: {error}")


def check_names_in_keys(tree: NodeSpec, mission: MissionFile) -> Iterator[Problem]:
    """For keys that change, whose other values are not followed: names given under `params` or by `set`."""
    changing = mission.params.keys() & keys_written(tree)
    given: dict[str, list[tuple[object, Place]]] = {
        key: [(mission.params[key].value, mission.params[key].place)] for key in changing
    }
    for node in tree.walk():
        for key, expr in node.inputs.items() if node.kind and issubclass(node.kind, Set) else ():
            if expr.op == "const":
                given.setdefault(node.outputs[key].key, []).append((expr.value, expr.place))
    for node in tree.walk():
        for use in (part for expr in node.inputs.values() for part in expr.walk() if _reads_poses(part)):
            for value, place in given.get(use.args[0].value, ()):
                if value and holds_names(value, use.value.kind):  # empty text may stand for "none yet"
                    try:
                        use.value.accept(value)
                    except ValueError as error:
                        yield Problem(place, f"{error} (${use.args[0].value} is used as a place)")


def _reads_poses(expr: Expr) -> bool:
    return expr.op == "accept" and expr.args[0].op == "key" and takes_poses(expr.value.kind)
