"""The camera's small pictures, for the page. Each goes with the boxes that were found in it."""

from __future__ import annotations

from typing import Any

from missiontree.core.observation import Detections
from missiontree.core.values import to_plain
from missiontree.runtime.observer import Frame

_KEPT = 100  # pictures; half a minute
_MOST_BOXES = 200


class Previews:
    """The loop's thread adds, and the server's reads."""

    def __init__(self) -> None:
        self._jpegs: dict[int, bytes] = {}
        self._latest: tuple[int, Detections] | None = None

    def note_tick(self, frame: Frame) -> None:
        reading = (frame.raw or frame.observation).detections  # cleaning takes the picture away
        number, last = self._latest or (-1, None)
        if isinstance(reading, Detections) and reading.preview and reading is not last:
            self._jpegs[number + 1], self._latest = reading.preview, (number + 1, reading)
            self._jpegs.pop(number + 1 - _KEPT, None)

    def jpeg(self, number: int) -> bytes | None:
        return self._jpegs.get(number)

    def shown(self, frame: Frame) -> dict[str, Any] | None:
        """None until there has been a picture."""
        if self._latest is None:
            return None
        (number, reading), observation = self._latest, frame.observation
        flaw, seen = observation.flaws.get("detections"), observation.detections
        fault = flaw.text if flaw and flaw.grave else "" if observation.link_is_up("camera") else "is silent"
        boxes = [[box.name, box.score, *box.corners] for box in reading.boxes[:_MOST_BOXES]]
        places = [[each.name, each.x, each.y, each.z] for each in (seen.seen if seen else ())[:_MOST_BOXES]]
        return {
            "picture": number,
            "size": reading.size,
            "boxes": to_plain(boxes),
            "seen": to_plain(places),
            "fault": fault,
        }
