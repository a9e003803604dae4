"""What a page needs only once for each version of the tree: its nodes, and the fixed parts of the scene."""

from __future__ import annotations

from typing import Any

from missiontree.behaviours.framework.control import Composite, Decorator
from missiontree.behaviours.framework.node import Node
from missiontree.config.obstacles import Box
from missiontree.config.world import World
from missiontree.core.values import to_text, type_name
from missiontree.language.model import NodeSpec
from missiontree.runtime.session import Session


def outline_of(session: Session, nodes: list[Node]) -> dict[str, Any]:
    """`nodes` are the tree's, parents first; snapshots refer to them by their index in this list."""
    mission, robot, simulator = session.mission, session.mission.robot, session.rig.simulator
    indices = {node: index for index, node in enumerate(nodes)}
    faults = simulator.fault_kinds() if simulator else {}
    specs = mission.tree.walk()
    return {
        "mission": mission.name,
        "file": str(mission.file.path),
        "faults": [{"kind": kind, "lasts": lasts} for kind, lasts in faults.items()],
        "footprint": robot.base.footprint.outline(0.05).round(3).tolist() if robot.base else None,
        "shoulderHeight": robot.arm.shoulder_height if robot.arm else None,
        "surfaces": [
            {"name": name, "corners": surface.outline.corners.round(3).tolist()}
            for name, surface in mission.world.layout.surfaces.items()
        ],
        "objects": [[name, thing.diameter / 2] for name, thing in mission.world.layout.objects.items()],
        "boxes": _unmapped_boxes(mission.world) if simulator else [],
        "nodes": [_describe(node, spec, indices) for node, spec in zip(nodes, specs, strict=True)],
    }


def _unmapped_boxes(world: World) -> list[Any]:
    shapes = (obstacle.shape for obstacle in world.layout.obstacles if not obstacle.on_map)
    return [shape.corners.round(3).tolist() for shape in shapes if isinstance(shape, Box)]


def _describe(node: Node, spec: NodeSpec, indices: dict[Node, int]) -> dict[str, Any]:
    role = (
        "composite" if isinstance(node, Composite) else "decorator" if isinstance(node, Decorator) else "leaf"
    )
    about = (
        spec.subtree.description if spec.subtree else (type(node).__doc__ or "").strip().partition("\n")[0]
    )
    return {
        "id": node.wiring.id,
        "name": node.name,
        "kind": spec.tag,
        "role": "subtree" if spec.subtree else role,
        "about": about,
        "children": [indices[child] for child in node.children if isinstance(child, Node)],
        "file": spec.place.file,
        "line": spec.place.line,
        "source": spec.place.source.strip()[:200],
        "ports": _ports(spec),
    }


def _ports(spec: NodeSpec) -> list[dict[str, Any]]:
    kinds = {name: type_name(port.kind) for name, port in (spec.input_ports | spec.output_ports).items()}
    inputs = [{"name": n, "type": kinds.get(n, ""), "written": _as_written(spec, n)} for n in spec.inputs]
    return inputs + [{"name": name, "writes": target.key} for name, target in spec.outputs.items()]


def _as_written(spec: NodeSpec, name: str) -> str:
    """A constant's value, or an expression's start in its line. A default is not written anywhere."""
    expr = spec.inputs[name]
    if expr.place == spec.place:
        return ""
    if expr.op != "const":
        return _first_value(expr.place.source[expr.place.column - 1 :][:200])
    words = spec.input_ports[name].options.get("words", {}) if name in spec.input_ports else {}
    return next((word for word, meaning in words.items() if meaning == expr.value), to_text(expr.value))[:200]


def _first_value(text: str) -> str:
    """Up to the comma, comment or closing bracket that belongs to the YAML around it."""
    depth = 0
    for index, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if depth < 0 or (depth == 0 and character in ",#"):
            return text[:index].strip()
    return text.strip()
