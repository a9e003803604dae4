"""The last word on how the base moves.

- Stale sensors: the base stands while odometry or the lidar is older than `stale_after`, or the link is down.
  A scan that is already old on arrival, as a slow lidar's is, gets up to half as long again. The base also
  stands while the latest odometry, scan or bumper reading is refused, and after a pause until odometry and
  the lidar have reported anew. If the tree still wants to drive when a sensor has been silent for
  `give_up_after`, the run ends with `stale_sensor`.
- Braking: the base may only move so that a full stop would end `margin` short of all that the lidar sees,
  even if the base obeys as late as it has been measured to, and at least `reaction` late. The gate allows for
  the scan's age, the longest tick of the last 5 s, the measured velocity, and a base that odometry shows to
  be faster than commanded. Until the base has settled at a commanded speed, it is taken to be 50 % faster. To
  cover a link that dies, set `reaction` to the firmware's own timeout.
- Blind sectors: where two scans in a row have no usable reading over 30 degrees or more of the lidar's view,
  the base creeps that way at 0.1 m/s at most, and says so. Scattered dropouts do not count. If your lidar
  reports open space as no reading, set `no_reading_is_open: true`. A map on which the robot is localised
  vouches too, where it shows known floor and no wall within three quarters of the lidar's range.
"""

from __future__ import annotations

import math
from collections.abc import Collection

from missiontree.config.robot import Robot
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP, Twist
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Observation
from missiontree.safety.blindness import OnMap
from missiontree.safety.directions import DirectionCheck
from missiontree.safety.response import Response
from missiontree.safety.sensor_watch import SensorWatch
from missiontree.safety.zones import ZoneGate
from missiontree.skills.avoidance.braking import can_stop, nearest_passing, runs_over

_STANDSTILL = 0.002  # m/s below which braking has ended
_CREEP = 0.1 - 1e-9  # m/s; rounding must not lift it above 0.1
_OBSTACLE = "an obstacle is in the way"
_DOUBTED = "the scans do not show the odometry's motion, so the base slows down to make sure"
_BLIND = (
    f"the lidar has no usable reading of the way ahead, so the base creeps at {_CREEP:g} m/s"
    " (if it reports open space like that, set safety.no_reading_is_open)"
)


class BaseGate:
    """Speeding up is ramped. A stop is sent at once, and the base brakes as hard as it can."""

    def __init__(self, robot: Robot, devices: Collection[str], sensors: SensorWatch) -> None:
        assert robot.base is not None
        if "lidar" in devices:
            compile_kernels(can_stop)
        self.objection = ""  # why the last request was cut short
        self.directions = DirectionCheck(robot, devices)
        self._base = robot.base
        self._safety = robot.safety
        self._sensors = sensors  # kept up to date by the caller
        self._response = Response(robot.base, robot.period, learns="odometry" in devices)
        self.fit = self._response.fit
        self.zones: ZoneGate | None = None  # set by a run whose world has any
        self._sent = STOP

    def admit(
        self,
        request: Twist | None,
        observation: Observation,
        place: OnMap | None = None,
        paused: bool = False,
        leaving_zone: bool = False,
    ) -> Twist:
        self.objection = ""
        now, fit = observation.time, self.fit
        self._response.update(now, self._sent, self._sensors.velocity)
        if observation.odometry:
            fit.heard(observation.odometry)
        self.directions.update(observation, self._sent)
        joystick = observation.joystick
        if joystick is not None and now - joystick.stamp <= self._safety.stale_after:
            request = joystick.twist
        # With mission time frozen no reading would ever look stale, so not even a joystick may drive.
        idle = paused or request == STOP
        self._sent = STOP if request is None or idle else self._limit(request, observation, place)
        if self.zones and self._sent != STOP:
            self._sent, objection = self.zones.limit(self._sent, fit.delay + fit.lag, leaving_zone)
            self.objection = objection or self.objection
        fit.sent(now, self._sent)
        return self._sent

    def _limit(self, request: Twist, observation: Observation, place: OnMap | None) -> Twist:
        if not math.isfinite(request.vx + request.vy + request.wz):
            raise RunFault("bad_command", f"the base was asked for {request}, which is not finite")
        self.objection = self._sensors.objection()
        if self.objection:
            return STOP
        if self.directions.doubted:
            self.objection = _DOUBTED
        request = self.directions.limited(self._base.capped(request))
        twist = self._creeping_if_blind(request, place)
        bumper = observation.bumper
        if (
            bumper
            and bumper.pressed
            and twist.vx * math.cos(bumper.bearing) + twist.vy * math.sin(bumper.bearing) > 0
        ):
            self.objection = "the bumper is pressed"
            twist = Twist(wz=twist.wz) if self._base.footprint.radius else STOP
        return twist if observation.scan is None or twist == STOP else self._braked(twist, request.wz)

    def _creeping_if_blind(self, request: Twist, place: OnMap | None) -> Twist:
        """The next step towards `request`. Slowing to a creep is not ramped, as a stop is not."""
        twist = self._ramped(request)
        if not self._sensors.has_blind_sectors:
            return twist
        creep = _CREEP / self._response.gain.seen
        if not twist.speed or max(twist.speed, request.speed) <= creep:
            return twist
        if not self._sensors.is_blind_towards(math.atan2(twist.vy, twist.vx), place):
            return twist
        self.objection = _BLIND
        twist = self._ramped(request.scaled(creep / max(creep, request.speed)))
        return twist.scaled(creep / max(creep, twist.speed))

    def _braked(self, twist: Twist, turn_rate: float) -> Twist:
        base, response, (latest, points, here, lag) = self._base, self._response, self._sensors.obstacles()
        # No command can change the motion that is under way, so each is judged from the end of that.
        step, reaction = response.look_ahead(self._safety.reaction)
        # A wrong stamp or slipping wheels can put the base on or beyond something in the latest scan. A wall
        # would then pass for the robot's body, or lie behind it.
        if runs_over(base, here, latest) or runs_over(base, step, points, here):
            self.objection = _OBSTACLE
            return STOP
        ahead, delay, margin = here.compose(step), reaction + lag, self._safety.margin

        def is_safe(command: Twist) -> bool:
            for moving, held in response.outcomes(command):
                if not can_stop(base, moving, points, held + delay, margin, ahead):
                    return False
            return True

        if is_safe(twist):
            return twist
        self.objection = _OBSTACLE
        braking = self._ramped(STOP)
        # After a sudden drop to a creep, gentle braking would be the faster of the two.
        if braking.speed > twist.speed + _STANDSTILL or not is_safe(braking):
            return STOP
        twist = nearest_passing(twist, braking, is_safe)
        # Where the arc is shut, turning on the spot may be free, and that is often the way out.
        turn = self._ramped(Twist(wz=turn_rate))
        stands = twist.speed < max(_STANDSTILL, self.fit.dead_band.width)
        return turn if stands and is_safe(turn) else twist

    def _ramped(self, target: Twist) -> Twist:
        return self._base.ramped(self._sent, target, self._response.step)
