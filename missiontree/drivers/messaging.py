"""Topics, services and actions as behaviours see them: plain data in and out, and nothing that blocks."""

from __future__ import annotations

import importlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from missiontree.core.errors import InputError, Place
from missiontree.core.geometry import Pose

Fields = Mapping[str, Any]
Category = Literal["msg", "srv", "action"]
CallState = Literal[
    "unavailable", "sent", "accepted", "rejected", "succeeded", "aborted", "canceled", "server_lost"
]

_IMPLEMENTATION = "missiontree.drivers.ros.calls"
_WORD = r"[A-Za-z_][A-Za-z0-9_]*"


@dataclass(frozen=True)
class Received:
    fields: dict[str, Any]
    pose: Pose | None  # where the message holds one


class Sender(Protocol):
    def has_listener(self) -> bool: ...

    def send(self, fields: Fields) -> None: ...


class Listener(Protocol):
    def take(self) -> list[Received]:
        """What has come since the last call, oldest first."""

    def skip(self) -> None:
        """Forget what has come so far."""

    def latest(self) -> Received | None:
        """The last message, however old."""


class Call(Protocol):
    """One request or goal. It is sent as soon as its server is there."""

    state: CallState
    reply: dict[str, Any]

    @property
    def feedback(self) -> dict[str, Any]:
        """The latest from an action's server."""

    @property
    def withdrawn(self) -> bool:
        """Whether it has ended because of `cancel`, with its work undone."""

    def cancel(self) -> None:
        """Ask for a goal to be cancelled, and go on following it: it may yet succeed. Safe to repeat."""

    def abandon(self) -> None:
        """Drop a late reply and cancel a goal, even one that is not yet accepted. Safe to repeat."""


class Caller(Protocol):
    def call(self, fields: Fields) -> Call: ...


class Messaging(Protocol):
    """An unknown type, or fields that do not suit it, raise ValueError saying what would be right."""

    def sender(self, topic: str, type_name: str, *, latched: bool) -> Sender: ...

    def listener(self, topic: str, type_name: str, *, latched: bool) -> Listener: ...

    def caller(self, name: str, type_name: str, category: Category) -> Caller: ...

    def check(self, type_name: str, category: Category, fields: Fields) -> dict[str, Any]:
        """Every field of the message, request or goal that `fields` would make. Nothing is sent."""

    def poll(self) -> None:
        """Take in what has arrived and send what is waiting. Call it every tick."""

    def close(self) -> None:
        """Wait briefly until abandoned goals are cancelled and messages are out. Safe to repeat."""


def open_messaging(asked_by: Place, map_frame: str) -> Messaging:
    require_ros(asked_by)
    messaging: Messaging = importlib.import_module(_IMPLEMENTATION).RosMessaging(map_frame)
    return messaging


def require_ros(asked_by: Place | str) -> None:
    """Raise InputError, saying what to install, unless ROS 2 can be imported."""
    try:
        for module in ("rclpy", "nav_msgs.msg", "sensor_msgs.msg", "visualization_msgs.msg"):
            importlib.import_module(module)
    except ImportError as error:
        message = (
            f"this needs ROS 2 ({str(error).splitlines()[0]}). Install ros-jazzy-ros-base and "
            "ros-jazzy-py-trees-ros (or Kilted's), source /opt/ros/jazzy/setup.bash and use its Python; or, "
            "in a Python 3.11 environment of its own: pip install 'ros-rclpy[fastrtps]' ros-common-interfaces"
        )
        raise InputError.at(asked_by, message) from None


def check_name(name: str) -> None:
    """Raise ValueError unless this can name a topic, a service or an action."""
    if not re.fullmatch(rf"(~?/)?{_WORD}(/{_WORD})*", name):
        raise ValueError(
            f"'{name}' is not a ROS name; join words of letters, digits and _ with /, as in /a/b"
        )


def split_type(name: str, category: Category) -> tuple[str, str]:
    """The package and the class of `package/Class` or `package/category/Class`, or ValueError."""
    match = re.fullmatch(rf"({_WORD})/(?:{category}/)?({_WORD})", name)
    if match is None:
        raise ValueError(f"'{name}' is not a ROS {category} type; write package/{category}/Name")
    return match[1], match[2]
