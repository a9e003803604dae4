"""`$robot`: the read-only state that missions can refer to. Each property is one field."""

from __future__ import annotations

from missiontree.behaviours.beliefs.orders import OrderBook
from missiontree.behaviours.framework.context import Context
from missiontree.core.geometry import Pose


class RobotState:
    def __init__(self, context: Context) -> None:
        self._context = context

    @property
    def pose(self) -> Pose:
        """The estimated pose in the map frame."""
        return self._context.pose

    @property
    def x(self) -> float:
        """The estimated x."""
        return self.pose.x

    @property
    def y(self) -> float:
        """The estimated y."""
        return self.pose.y

    @property
    def yaw(self) -> float:
        """The estimated heading."""
        return self.pose.yaw

    @property
    def speed(self) -> float:
        """The measured speed in m/s."""
        return self._context.estimator.velocity.speed

    @property
    def localized(self) -> bool:
        """Whether the pose can be trusted."""
        return self._context.estimator.localized

    @property
    def fit(self) -> float:
        """How well the last scan agreed with the map, from 0 to 1; 1 without a map."""
        return self._context.estimator.fit

    @property
    def spread(self) -> float:
        """The standard deviation of the estimated position in metres; 0 without a map."""
        return self._context.estimator.spread

    @property
    def battery(self) -> float:
        """The charge from 0 to 1; 0 until the battery has reported."""
        battery = self._context.observation.battery
        return battery.charge if battery else 0.0

    @property
    def charging(self) -> bool:
        """Whether the battery says that it is on a charger."""
        battery = self._context.observation.battery
        return bool(battery and battery.charging)

    @property
    def orders_waiting(self) -> int:
        """How many orders wait."""
        return self._context.belief(OrderBook).waiting

    @property
    def expects_orders(self) -> bool:
        """Whether an order is open, or one may still come."""
        return self._context.belief(OrderBook).expects_orders

    @property
    def bumped(self) -> bool:
        """Whether the bumper is pressed."""
        bumper = self._context.observation.bumper
        return bool(bumper and bumper.pressed)

    @property
    def holding(self) -> str:
        """What the robot believes it holds; empty for nothing."""
        return self._context.holding

    @property
    def time(self) -> float:
        """Seconds since the mission began."""
        return self._context.now


DEVICE_OF_FIELD = {"battery": "battery", "charging": "battery", "bumped": "bumper"}
