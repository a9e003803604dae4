"""One moment of a run as plain data. It only reads, so the server's thread may take one at any time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from py_trees.common import Status
from pydantic import BaseModel

from missiontree.behaviours.beliefs.hand import Hand
from missiontree.behaviours.framework.node import Node
from missiontree.core.geometry import Floats, Pose
from missiontree.core.observation import Observation
from missiontree.core.path import Path
from missiontree.core.values import to_plain, to_text
from missiontree.runtime.observer import Frame
from missiontree.runtime.session import Session
from missiontree.simulation.truth import collisions_in, objects_in
from missiontree.skills.arm.gripper import fixed_jaw, moving_jaw
from missiontree.skills.arm.kinematics import hand_axes, skeleton
from missiontree.view.drawings import drawings_of

LETTERS = {Status.RUNNING: "R", Status.SUCCESS: "S", Status.FAILURE: "F", Status.INVALID: "-"}
_MOST_POINTS = 400
_MOST_NODES_WITH_VALUES = 100
_MOST_KEYS = 300
_LONGEST_TEXT = 300


def snapshot_of(session: Session, nodes: list[Node], frame: Frame) -> dict[str, Any]:
    context, observation = session.context, frame.observation
    touched = [(index, node) for index, node in enumerate(nodes) if node.status is not Status.INVALID]
    running_first = sorted(touched, key=lambda entry: entry[1].status is not Status.RUNNING)
    blackboard = itertools.islice(session.blackboard.contents(with_subtrees=True).items(), _MOST_KEYS)
    return {
        "time": observation.time,
        "statuses": "".join([LETTERS[node.status] for node in nodes]),
        "notes": {index: note for index, node in touched if (note := _note(node))},
        "progress": {
            index: to_plain(node.progress) for index, node in touched if node.active and node.progress
        },
        "values": {index: _inputs(node) for index, node in running_first[:_MOST_NODES_WITH_VALUES]},
        "board": {key: _shown(value) for key, value in blackboard},
        "links": {device: _health(session, observation, device) for device in sorted(session.rig.devices)},
        "objection": frame.objection,
        "battery": to_plain(observation.battery.charge) if observation.battery else None,
        "localized": context.estimator.localized,
        "holding": context.holding,
        "settings": dict(_numbers_in(context.robot.skills, "skills")),
        "scene": _scene(session, frame),
    }


def _health(session: Session, observation: Observation, device: str) -> tuple[str, float | None]:
    """The link's state, and the age of the device's latest reading."""
    stamp = getattr(observation.get(device), "stamp", None)
    age = None if stamp is None else round(max(0.0, observation.time - stamp), 2)
    return session.gate.sensors.link_state(device), age


def _note(node: Node) -> str:
    failure = node.failure
    if node.status is Status.FAILURE and failure:
        return f"{failure.reason}: {failure.message}"[:_LONGEST_TEXT] if failure.message else failure.reason
    return str(node.feedback_message)[:_LONGEST_TEXT]


def _inputs(node: Node) -> dict[str, str]:
    values = {}
    for port, read in node.wiring.readers.items():
        try:
            if (value := read()) is not None:
                values[port] = _shown(value)
        except Exception:  # a key not written yet; what the tree makes of that is its own affair
            continue
    return values


def _shown(value: Any) -> str:
    size = (
        value.size if isinstance(value, np.ndarray) else len(value) if isinstance(value, list | dict) else 1
    )
    return f"{size:,} items" if size > _LONGEST_TEXT else to_text(value)[:_LONGEST_TEXT]


def _numbers_in(section: BaseModel, prefix: str) -> Iterator[tuple[str, float]]:
    for name, value in section:
        if isinstance(value, BaseModel):
            # The localiser and the mapper take their settings once, at the start.
            yield from () if name in ("localization", "mapping") else _numbers_in(value, f"{prefix}.{name}")
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield f"{prefix}.{name}", value


def _scene(session: Session, frame: Frame) -> dict[str, Any]:
    """Everything is in the map frame, except the arm's skeleton, which is from its shoulder."""
    context, observation, pose = session.context, frame.observation, frame.pose
    scene = {name: _drawable(value) for name, value in list(context.overlays.items())}
    scene["pose"] = _drawable(pose)
    scene["particles"] = _drawable(context.estimator.particles[:, :2])
    if observation.scan:
        seen_from = context.estimator.pose_at(observation.scan.stamp)
        scene["scan"] = _drawable(seen_from.to_parent(observation.scan.points))
    if observation.detections:
        seen_from = context.estimator.pose_at(observation.detections.stamp)
        seen = ((thing, seen_from.compose(Pose(thing.x, thing.y))) for thing in observation.detections.seen)
        scene["detections"] = to_plain([[round(at.x, 3), round(at.y, 3), thing.name] for thing, at in seen])
    if observation.arm and context.robot.arm:
        links = skeleton(np.array([observation.arm.joints], dtype=np.float64))[0]
        mount = _drawable(pose.compose(context.robot.arm.mount))
        jaws, hand = (fixed_jaw(), moving_jaw(observation.arm.gripper)), context.beliefs.get(Hand)
        scene["arm"] = {
            "links": _drawable(links),
            "gripper": to_plain(observation.arm.gripper),
            "jaws": [_drawable(links[3] + jaw @ hand_axes(observation.arm.joints)) for jaw in jaws],
            "profile": [_drawable(jaw[2::-2, ::2] * 1000) for jaw in jaws],  # mm, seen along the hinge
            "held": round(hand.grasp.width * 1000, 1) if isinstance(hand, Hand) and hand.grasp else None,
            "mount": mount,
            "bearing": to_plain(observation.arm.joints[0]),
        }
    if session.rig.simulated and (truth := session.rig.simulation.truth()) is not None:
        drawn = {
            "pose": session.rig.simulation.true_pose(),
            "collisions": collisions_in(truth),
            "objects": objects_in(truth),
        }
        scene["truth"] = to_plain(truth | drawn)
    if simulator := session.rig.simulator:
        circles = [
            each for each in session.mission.world.layout.obstacles if each.circle and each.circle.present
        ]
        on_map = [row for row, obstacle in enumerate(circles) if obstacle.on_map]
        scene["circles"] = _rounded(np.delete(simulator.scene.circles, on_map, axis=0))
        scene["barriers"] = [_rounded(barrier.corners) for barrier in simulator.barriers()]
    scene["drawings"] = drawings_of(session, scene.get("truth"))
    return scene


def _drawable(value: Any) -> Any:
    if isinstance(value, Path):
        value = value.points
    if not isinstance(value, np.ndarray) or value.ndim == 0:
        return to_plain(value)
    if len(value) > _MOST_POINTS:
        value = value[np.linspace(0, len(value) - 1, _MOST_POINTS).astype(int)]
    return _rounded(value)


def _rounded(values: Floats) -> Any:
    return np.nan_to_num(values.astype(np.float64), posinf=0.0, neginf=0.0).round(3).tolist()
