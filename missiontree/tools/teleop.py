"""Driving by hand: a mission of one leaf, so that the safety gate and the guardian apply as always."""

from __future__ import annotations

import logging
import math
import shlex
from dataclasses import replace
from pathlib import Path

from missiontree.behaviours.beliefs.live_map import LiveMap
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.core.errors import InputError
from missiontree.core.files import PACKAGE, Files
from missiontree.core.geometry import STOP, Twist, clamp
from missiontree.drivers.registry import connected_devices
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import DEFAULT_ROBOT, Mission, Request, load_mission, load_robot
from missiontree.skills.mapping.saving import save_map
from missiontree.tools.keyboard import Keyboard
from missiontree.tools.pad import Pad

_log = logging.getLogger("missiontree")

KEYS_HELP = """\
Hold a key to move; let go to stop.
  w s, up down      forwards, backwards        a d, left right   turn
  z c               sideways (omnidirectional) + -               faster, slower
  space             stop at once               q                 quit"""

_MOVES = {
    **dict.fromkeys(("w", "up"), Twist(vx=1)),
    **dict.fromkeys(("s", "down"), Twist(vx=-1)),
    **dict.fromkeys(("a", "left"), Twist(wz=1)),
    **dict.fromkeys(("d", "right"), Twist(wz=-1)),
    "z": Twist(vy=1),
    "c": Twist(vy=-1),
}
_GEARS = {"+": 0.1, "=": 0.1, "-": -0.1}
_FIRST_SHARE = 0.3  # of the base's limits
# A terminal tells of no release. It repeats a held key, at first after about half a second.
_FIRST_PRESS, _REPEATED_PRESS = 0.6, 0.25  # s that a key counts as held
_LAST_SCANS = 3.0  # s that quitting waits for the map
_FILE = PACKAGE / "teleop.yaml"  # never on disk; as a bundled mission, the page will not save it


class _Teleop(Leaf):
    """Drives as the keys or the page's pad say."""

    commands = ("base",)
    keyboard: Keyboard
    pad: Pad | None
    field_frame: bool

    def steps(self) -> Steps:
        yield from self._follow_hands()
        live, asked = self.context.belief(LiveMap), self.context.now
        for _ in self.pause(_LAST_SCANS):
            if not live.active or live.drawn_to >= asked:
                return
            yield

    def _follow_hands(self) -> Steps:
        context, share, pad = self.context, _FIRST_SHARE, self.pad
        move, until = STOP, -math.inf
        self.keyboard.discard()  # what was typed while the devices started must not move the robot
        while pad or not (self.keyboard.ended and context.now >= until):
            for key in self.keyboard.pressed():
                if key == "q":
                    return
                if key in _GEARS:
                    share = clamp(share + _GEARS[key], 0.1, 1.0)
                elif key != "\n":
                    held = _MOVES.get(key) == move and context.now < until
                    move = _MOVES.get(key, STOP)
                    until = context.now + (_REPEATED_PRESS if held else _FIRST_PRESS)
                    if pad:
                        pad.let_go()
            if not context.observation.link_is_up("base"):
                until = -math.inf  # it takes a new press to move again
                if pad:
                    pad.let_go()
            if context.now < until:
                self.drive(self._twist(move, share))
            elif pad and (touched := pad.move) != STOP:
                self.drive(self._twist(touched, 1.0))
            self.feedback_message = f"at {share:.0%} of the limits"
            yield

    def _twist(self, move: Twist, share: float) -> Twist:
        limits = self.context.base.limits
        speed, turn_rate = share * limits.speed, share * limits.turn_rate
        twist = Twist(move.vx * speed, move.vy * speed, move.wz * turn_rate)
        return twist.seen_from(self.context.pose.yaw) if self.field_frame else twist


def teleop_mission(
    request: Request, keyboard: Keyboard, *, field_frame: bool, pad: Pad | None = None, mapping: bool = False
) -> Mission:
    """`request` gives the robot, the world and the connections."""
    catalogue = Catalogue(request.plugins)
    robot = load_robot(request.robot or DEFAULT_ROBOT, catalogue=catalogue)
    devices = connected_devices(request.connect, robot, catalogue.drivers)
    if "base" not in devices or robot.base is None:
        message = f"robot '{robot.name}' has no base here; connect one, or choose a --robot"
        raise InputError.at("teleop", message)
    if field_frame and not (robot.base.holonomic and "odometry" in devices):
        raise InputError.at("--field", "it needs an omnidirectional base with odometry")
    if mapping and not {"lidar", "odometry"} <= devices:
        raise InputError.at("--save-map", "it needs a lidar and odometry; connect them")
    if pad:
        pad.sideways = robot.base.holonomic
    leaf = type("Teleop", (_Teleop,), {"keyboard": keyboard, "pad": pad, "field_frame": field_frame})
    tree = b"{sequence: [build_map, teleop]}" if mapping else b"teleop"
    request = replace(request, mission=_FILE, plugins=[*request.plugins, leaf])
    return load_mission(request, Files({Files.key(_FILE): b"name: teleop\ntree: %b\n" % tree}))


def keep_map(context: Context, path: Path) -> str:
    """After the run, however it ended. Returns what to tell the user, or raises InputError."""
    live, pose = context.belief(LiveMap), context.pose
    if live.drawn_to == -math.inf:
        return f"No scan was drawn, so {path} was not written."
    try:
        save_map(context.map, live.graph, path)
    except OSError as error:
        raise InputError.at("--save-map", f"cannot write {path}: {error.strerror}") from None
    if live.graph and (doubt := live.doubt):
        _log.warning("%s", doubt)
    start = f"--start={pose.x:.2f},{pose.y:.2f},{pose.yaw:.2f}"
    return f"Saved the map. To go on from here: --map {shlex.quote(str(path))} {start}"
