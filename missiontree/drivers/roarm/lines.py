"""The lines that go to the RoArm-M3, shaped so that one damaged byte does the least harm.

There is no checksum. The firmware runs whatever ArduinoJson accepts, and reads a missing key as 0: without `T` it
drops the arm, it drives an omitted joint to zero, and it takes a speed of 0 for full speed. Hence:

- Every field that matters comes twice, so a damaged name leaves the other copy.

In strict JSON, which other firmware builds and bridges need:

- A space comes first, since the first byte is the one most often lost. Without its brace, `"T":105}` is a valid
  string that has no `T`.
- The copies are equal, so a parser may keep either.
- The code, the speed and the grip lead, so a line that is closed early is still slow and keeps its hold.

With bare keys, which ArduinoJson also reads:

- A line without its brace, such as `T:105}`, is refused.
- A code that means nothing comes first and the real one last. The last copy of a key counts, so a line that is
  closed early does nothing.
- The code has a decimal point already, so a stray one cannot make it `.102`, which counts as 0.

What one lost, added or changed byte does to a line of strict JSON:

- Any byte but those below: the line is ignored, or works as meant.
- In the second copy of a number, or an early `}`: a wrong goal or speed. The next line corrects it: a tick
  later in a move, else once the feedback shows the arm stirring. The last line of a run is watched in the
  same way.
- The `{` lost, a quote before it, a `}` straight after it, a line end before a quote, or a point before the
  final code: The arm falls, and is deaf for ten seconds. The move fails with `link_lost`, and a warning names
  the likely cause. When the torque returns, the firmware runs the lines that it had queued.
- A digit of the final code: Another command may run. Among them are homing (100), moves to the wrong place
  (102, 103, 104, 122), opening the gripper (106), a restart (600), and erasing the boot mission or the Wi-Fi
  chip's settings (603, 604).

With bare keys, the only damage that still drops the arm is a `}` straight after the `{`.
"""

from __future__ import annotations

import math

from missiontree.core.geometry import clamp
from missiontree.core.observation import Joints
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, JOINT_NAMES, SERVO_STEP

_NOTHING = 9  # a code that the firmware does not know
_ACCELERATION = 150  # in 100 steps/s^2
_FURTHEST = 3.13  # rad; at pi the firmware asks a servo for step -1
_TOP_SPEED = 4096  # steps/s
_GRIP_TORQUE = 300  # thousandths of the stall torque, as the firmware sets it at boot


def _line(
    code: int, twice: dict[str, float], once: dict[str, float] | None = None, bare: bool = False
) -> bytes:
    fields = [*twice.items(), *(once or {}).items(), *twice.items()]
    if not all(math.isfinite(value) for _, value in fields):
        raise ValueError(f"the arm cannot be sent {twice}")
    if bare:
        return (
            f"{{T:{_NOTHING},{''.join(f'{name}:{value:g},' for name, value in fields)}T:{code}.0}}\n".encode()
        )
    members = ",".join(f'"{name}":{value:g}' for name, value in (("T", code), *fields, ("T", code)))
    return f" {{{members}}}\n".encode()


def poll_line(bare: bool = False) -> bytes:
    return _line(105, {}, bare=bare)


def stream_line(bare: bool = False) -> bytes:
    return _line(605, {"cmd": 2}, bare=bare)


def roll_call_lines(bare: bool = False) -> bytes:
    """Only in its debug mode does the firmware say which servos fail to answer. It is left streaming."""
    return _line(605, {"cmd": 1}, bare=bare) + poll_line(bare) + stream_line(bare)


def move_line(joints: Joints, gripper: float, speed: float, bare: bool = False) -> bytes:
    """A complete, non-blocking move. `gripper` is in rad open from closed and `speed` in rad/s."""
    hand = round(min(math.pi - clamp(gripper, 0.0, GRIPPER_WIDEST), 3.141), 3)  # beyond closed, it stalls
    named = zip(JOINT_NAMES, joints, strict=True)
    angles = {name: round(clamp(angle, -_FURTHEST, _FURTHEST), 3) for name, angle in named}
    steps = round(clamp(speed / SERVO_STEP, 1, _TOP_SPEED))
    # `cmd` and `tor` keep the grip if the code is damaged into 106 or 107, the gripper's angle and torque.
    once = {"acc": _ACCELERATION, "cmd": hand, "tor": _GRIP_TORQUE}
    return _line(102, {"spd": steps, "hand": hand, **angles}, once, bare)
