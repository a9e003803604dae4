"""The lines that go to the RoArm-M3, shaped so that one damaged byte does the least harm.

There is no checksum. The firmware runs whatever ArduinoJson accepts, and reads a missing key as 0: without `T` it
drops the arm, it drives an omitted joint to zero, and it takes a speed of 0 for full speed. Hence:

- A space comes first, since the first byte is the one most often lost. Without its brace, `"T":105}` is a valid
  string that has no `T`.
- Every field that matters comes twice, so a damaged name leaves the other copy. The copies are equal, so a parser
  may keep either.
- The code, the speed and the grip lead, so a line that is closed early is still slow and keeps its hold.

Every line is strict JSON, as other firmware builds and bridges need.
"""

from __future__ import annotations

import math

from missiontree.core.geometry import clamp
from missiontree.core.observation import Joints
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, JOINT_NAMES, SERVO_STEP

_ACCELERATION = 150  # in 100 steps/s^2
_FURTHEST = 3.13  # rad; at pi the firmware asks a servo for step -1
_TOP_SPEED = 4096  # steps/s
_GRIP_TORQUE = 300  # thousandths of the stall torque, as the firmware sets it at boot


def _line(code: int, twice: dict[str, float], once: dict[str, float] | None = None) -> bytes:
    fields = [("T", code), *twice.items(), *(once or {}).items(), *twice.items(), ("T", code)]
    if not all(math.isfinite(value) for _, value in fields):
        raise ValueError(f"the arm cannot be sent {twice}")
    members = ",".join(f'"{name}":{value:g}' for name, value in fields)
    return f" {{{members}}}\n".encode()


POLL = _line(105, {})
STREAM = _line(605, {"cmd": 2})
ROLL_CALL = _line(605, {"cmd": 1}) + POLL + STREAM
"""Only in its debug mode does the firmware say which servos fail to answer. It is left streaming."""


def move_line(joints: Joints, gripper: float, speed: float) -> bytes:
    """A complete, non-blocking move. `gripper` is in rad open from closed and `speed` in rad/s."""
    hand = round(min(math.pi - clamp(gripper, 0.0, GRIPPER_WIDEST), 3.141), 3)  # beyond closed, it stalls
    named = zip(JOINT_NAMES, joints, strict=True)
    angles = {name: round(clamp(angle, -_FURTHEST, _FURTHEST), 3) for name, angle in named}
    steps = round(clamp(speed / SERVO_STEP, 1, _TOP_SPEED))
    # `cmd` and `tor` keep the grip if the code is damaged into 106 or 107, the gripper's angle and torque.
    once = {"acc": _ACCELERATION, "cmd": hand, "tor": _GRIP_TORQUE}
    return _line(102, {"spd": steps, "hand": hand, **angles}, once)
