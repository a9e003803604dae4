"""The motors' numbers in an EtherCAT slave's process data."""

from __future__ import annotations

import math
import struct

from .plan import Demand, Feedback, Plan, limited

_TURNING = 60.0  # rpm at which a position must change from one report to the next
_PUSHING = 0.5  # of the largest current
_LAGGING = 1000.0  # rpm between a controller's speed and its command


class ProcessData:
    """A bridge repeats the last values of a motor that has gone. So they count only while they behave."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._demands: dict[int, Demand] = {}
        self.values: dict[int, dict[str, float]] = {}  # as last decoded, by id and name
        self.frozen: set[int] = set()  # motors whose values stood still when they should have changed
        self.volts: float | None = None

    def encode(self, demands: dict[int, Demand]) -> bytes:
        """Any demand that the layout cannot carry is a stop, and is sent as 0."""
        self._demands = demands
        image = bytearray(self._plan.outputs.blank)
        for name, motor, offset, code, scale in self._plan.outputs.slots:
            if (demand := demands.get(motor)) and demand.kind == name:
                number = demand.value * scale
                if not code.endswith("f"):
                    number = round(limited(number, 256 ** struct.calcsize(code) // 2 - 1))
                struct.pack_into(code, image, offset, number)
        return bytes(image)

    def decode(self, image: bytes) -> dict[int, Feedback]:
        values: dict[int, dict[str, float]] = {motor: {} for motor in self._plan.ratios}
        for name, motor, offset, code, scale in self._plan.inputs.slots:
            number = struct.unpack_from(code, image, offset)[0] / scale
            if name == "volts":
                self.volts = number if math.isfinite(number) else None
            else:
                values[motor][name] = number
        for motor, latest in values.items():
            if latest != self.values.get(motor):
                self.frozen.discard(motor)
            elif self._should_change(motor, latest):
                self.frozen.add(motor)
        self.values = values
        return {
            motor: Feedback(latest["speed"], latest.get("current"), latest.get("temperature"))
            for motor, latest in values.items()
            if motor not in self.frozen and math.isfinite(sum(latest.values()))
        }

    def _should_change(self, motor: int, latest: dict[str, float]) -> bool:
        if latest.get("position") and abs(latest["speed"]) > _TURNING:
            return True
        if (demand := self._demands.get(motor)) is None:
            return False
        if self._plan.takes_current:
            return abs(demand.value) > _PUSHING * self._plan.max_current
        return abs((demand.value if demand.kind == "speed" else 0.0) - latest["speed"]) > _LAGGING
