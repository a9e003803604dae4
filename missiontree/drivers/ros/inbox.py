"""A subscription that takes on the type and the quality of service of whoever publishes."""

from __future__ import annotations

import importlib
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from missiontree.core.errors import suggest
from missiontree.drivers.messaging import Category, split_type
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.tf_message import tf_type, travels_as_bytes
from missiontree.drivers.ros.topics import TF_TYPE

_LOOK_EVERY = 0.2  # s between looks at who publishes


def load_type(name: str, category: Category = "msg") -> Any:
    """The class of a message, service or action type, or ValueError."""
    package, short = split_type(name, category)
    try:
        module = importlib.import_module(f"{package}.{category}")
    except ImportError:
        raise ValueError(
            f"no {category} package '{package}' is installed; install it and source it"
        ) from None
    known = [name for name, member in vars(module).items() if isinstance(member, type) and "_" not in name]
    if short not in known:
        hint = next(
            (f"did you mean '{n}'?" for n in known if n.lower() == short.lower()), suggest(short, known)
        )
        raise ValueError(f"{package} has no {category} type '{short}'; {hint}")
    return getattr(module, short)


class Inbox:
    """`types` are full names, the likeliest first.

    A `sensor` is read best-effort: a late reading is worth nothing. A `latched` topic also gives what was
    published before this subscribed; where only some of its publishers latch, their messages may come twice.
    Otherwise delivery is reliable wherever the publishers offer that.

    With several types it waits for a publisher: after a wrong guess, the right subscription now and then stays
    deaf. `guess` is for a topic whose publisher in turn waits for a subscriber.
    """

    def __init__(
        self,
        node: RosNode,
        topic: str,
        types: Sequence[str],
        *,
        sensor: bool = False,
        latched: bool = False,
        depth: int = 1,
        guess: bool = False,
    ) -> None:
        self.name = node.full_name(topic)
        self.offered: list[str] = []  # the type of each publisher
        self._node, self._topic, self._types = node, topic, types
        self._sensor, self._latched, self._depth = sensor, latched, depth
        self._eager = guess or len(types) == 1
        self._messages: deque[Any] = deque(maxlen=depth)
        self._type = ""
        self._subscriptions: dict[tuple[str, bool, bool], Any] = {}  # by type, reliable and latched
        self._looked = -_LOOK_EVERY
        self._adapt(strict=True)

    @property
    def has_publisher(self) -> bool:
        return self._type in self.offered

    def take(self) -> list[Any]:
        """What the node's polls have brought since the last call, oldest first."""
        messages = [*self._messages]
        self._messages.clear()
        if time.monotonic() - self._looked >= _LOOK_EVERY:
            self._adapt()
        return messages

    def why_silent(self) -> str:
        if self.has_publisher:
            return f"{self.name} has a publisher but no usable message"
        if self.offered:
            return f"{self.name} carries {self.offered[0]}, not {' or '.join(self._types)}"
        return f"nobody publishes {self.name}"

    def _adapt(self, *, strict: bool = False) -> None:
        self._looked = time.monotonic()
        publishers = self._node.rclpy.get_publishers_info_by_topic(self._topic)
        self.offered = [publisher.topic_type for publisher in publishers]
        kind = next((k for k in (self._type, *self._types) if k in self.offered), None)
        if kind is None and (self._subscriptions or not self._eager):
            return
        kind = kind or self._types[0]
        offers = [publisher.qos_profile for publisher in publishers if publisher.topic_type == kind]
        # No one subscription both gets what was latched and hears a volatile publisher.
        reliable: dict[bool, bool] = {} if offers else {False: not self._sensor}
        for offer in offers:
            latched = self._latched and offer.durability == DurabilityPolicy.TRANSIENT_LOCAL
            offered = offer.reliability == ReliabilityPolicy.RELIABLE
            reliable[latched] = reliable.get(latched, not self._sensor) and offered
        wanted = {(kind, sure, latched) for latched, sure in reliable.items()}
        try:
            for terms in self._subscriptions.keys() - wanted:
                self._node.rclpy.destroy_subscription(self._subscriptions.pop(terms))
            for terms in wanted - self._subscriptions.keys():
                self._subscriptions[terms] = self._subscribe(*terms)
        except (ValueError, RuntimeError) as error:
            if strict:
                raise ValueError(f"cannot subscribe to {self.name}: {error}") from None
            self._node.warn_once(self.name, f"cannot subscribe to {self.name}: {error}")
        else:
            self._type = kind

    def _subscribe(self, type_name: str, reliable: bool, latched: bool) -> Any:
        kind = (type_name == TF_TYPE and tf_type()) or load_type(type_name)
        qos = QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        raw = travels_as_bytes(kind)
        return self._node.rclpy.create_subscription(
            kind,
            self._topic,
            lambda message: self._messages.append(kind.from_bytes(message) if raw else message),
            qos,
            raw=raw,
            # rclpy would warn of each publisher that this does not suit, though the next look mends that.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )
