"""Readings are cleaned once, here, so that the gate, the beliefs and the behaviours see the same thing.

What becomes of each kind of bad reading:

- A stamp that is not finite, more than `stale_after` ahead, or (except on a pose) more than `give_up_after`
  behind: refused.
- A stamp less far ahead: it becomes the present, and braking allows for an unknown age.
- A stamp before the last one: passed over; the base drives on while the last one is fresh.
- A number that is not finite: refused. An optional field becomes `None` instead, and a camera's frame loses
  only that detection.
- A camera's reading while its link is down: it shows nothing.
- A range of zero, or below `range_min`: NaN, which means no reading. Minus infinity becomes `range_min`, and
  infinity stays open space.
- A beam that ends on the robot itself: NaN.
- A scan without one usable beam: refused, whatever vouches for open space.
- A refused reading of a pressed bumper, or of a joystick: the bumper is pressed, and the joystick says stop.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from missiontree.config.robot import Lidar, Robot, Safety
from missiontree.core.devices import DeviceKind, is_a
from missiontree.core.errors import RunFault
from missiontree.core.footprint import Footprint
from missiontree.core.observation import Flaw, Observation, reading_name
from missiontree.safety.own_body import OwnBody
from missiontree.safety.repairs import Unusable, is_finite, repaired, safest_instead

_IN_MISSION_TIME = "they must carry mission time"
_JITTER = 0.01  # s; a driver may stamp a reading just after the tick has looked at the clock
_AHEAD = Flaw("stamps its readings a little in the future", grave=False)


class Cleaner:
    """The result depends on nothing but the observations so far, so a replay cleans as the run did."""

    def __init__(
        self,
        safety: Safety,
        kinds: Mapping[str, DeviceKind] = Robot.kinds,
        lidar: Lidar | None = None,
        footprint: Footprint | None = None,
    ) -> None:
        own_body = OwnBody(footprint, lidar.blocked if lidar else ())
        self._channels = [
            (
                reading_name(name),
                kind.reading,
                name not in Robot.kinds,
                Channel(safety, kind.lasting, own_body if name == "lidar" else None),
            )
            for name, kind in kinds.items()
            if kind.reading
        ]

    def clean(self, raw: Observation) -> Observation:
        """Raises RunFault for a plugin's reading that is not of the class that it declared."""
        changed: dict[str, Any] = {}
        flaws, fields = {}, vars(raw)
        for name, declared, from_plugin, channel in self._channels:
            reading = raw.others.get(name) if from_plugin else fields[name]
            if reading is None:
                continue
            if from_plugin and not is_a(reading, declared):
                message = f"the {name}'s driver reported {reading!r}, which is no {declared.__name__}"
                raise RunFault("bad_reading", message)
            if (cleaned := channel.clean(reading, raw.time)) is not reading:
                (changed.setdefault("others", dict(raw.others)) if from_plugin else changed)[name] = cleaned
            if channel.flaw:
                flaws[name] = channel.flaw
        return replace(raw, flaws=flaws, **changed) if changed or flaws else raw


@dataclass
class Channel:
    """One device's readings, of any data class. Where one is refused, the last good one stays and ages.

    What comes out holds finite numbers, and a stamp that neither lies ahead nor runs backwards.
    """

    safety: Safety
    lasting: bool = False  # a reading may be old and still true
    own_body: OwnBody | None = None  # for a lidar
    flaw: Flaw | None = None  # of the latest reading
    _raw: Any = None
    _raw_stamp: Any = None
    _verdict: float | Flaw = 0.0  # on `_raw_stamp`: the stamp to use, or why there is none
    _good: Any = None

    def clean(self, reading: Any, now: float) -> Any:
        stamp = getattr(reading, "stamp", now if self._raw is None else self._raw_stamp)  # a map has none
        # Judged once: a stamp from the future must not turn good as time catches up with it.
        if self._raw is None or not (stamp is self._raw_stamp or stamp == self._raw_stamp):
            self._verdict = now if type(stamp) is float and stamp == now else self._judge(stamp, now)
        elif reading is self._raw:
            return self._good
        self._raw, self._raw_stamp, verdict = reading, stamp, self._verdict
        try:
            if isinstance(verdict, Flaw):
                raise Unusable(verdict)
            good = repaired(reading if verdict == stamp else replace(reading, stamp=verdict))
            kept = self.own_body.removed_from(good) if self.own_body else good
            self._good = good if kept is good else repaired(kept)
            self.flaw = _AHEAD if stamp > verdict + _JITTER else None
        except Unusable as refusal:
            self._good, self.flaw = safest_instead(reading, now) or self._good, refusal.flaw
        return self._good

    def _judge(self, stamp: Any, now: float) -> float | Flaw:
        if not is_finite(stamp):
            return Flaw("stamps its readings with no finite number")
        if stamp > now + self.safety.stale_after:
            return Flaw(f"stamps its readings in the future; {_IN_MISSION_TIME}")
        if stamp < now - self.safety.give_up_after and not self.lasting:
            return Flaw(f"stamps its readings far in the past; {_IN_MISSION_TIME}")
        if stamp < getattr(self._good, "stamp", stamp) <= now:
            # Networks reorder messages, and the newer reading is still there.
            return Flaw("has stamps that run backwards", grave=False)
        return float(stamp if stamp < now else now)
