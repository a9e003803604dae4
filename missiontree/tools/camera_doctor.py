"""What `doctor` finds out about a camera."""

from __future__ import annotations

import time
from collections import Counter

from missiontree.drivers.camera.driver import OpencvDriver
from missiontree.drivers.camera.perception import NO_JOINTS
from missiontree.tools.findings import Verdict

_WATCH = 1.5  # s; long enough to show a frozen picture


def examine_camera(driver: OpencvDriver) -> list[Verdict]:
    """Raises RunFault for one that gives no usable picture."""
    driver.open()
    worker, capture, camera = driver.worker, driver.capture, driver.robot.camera
    assert worker is not None
    assert capture is not None
    assert camera is not None
    began, before, last = time.monotonic(), capture.frames, driver.latest()
    while time.monotonic() - began < max(_WATCH, 2 * worker.patience) and not capture.has_ended:
        reading = driver.latest()
        if reading and reading.fault not in ("", NO_JOINTS) and not capture.has_ended:
            return [("problem", f"it gave pictures, but then the camera {reading.fault}")]
        last = reading if reading and reading.size else last
        time.sleep(driver.robot.period)
    facts = ["{} x {} pictures".format(*capture.size)]
    if capture.source.is_live:
        facts[0] += f", {(capture.frames - before) / (time.monotonic() - began):.0f} a second"
    if not camera.detectors:
        return [
            ("ok", facts[0]),
            ("unknown", "the robot file has no camera.detectors, so nothing is looked for"),
        ]
    counts = Counter(box.name for box in (last.boxes if last else ()))
    facts.append(f"the detectors take {(worker.seconds_each or 0) * 1000:.0f} ms")
    facts.append(f"they see {', '.join(f'{n} {name}' for name, n in sorted(counts.items())) or 'nothing'}")
    doubts: list[Verdict] = [("unknown", text) for text in driver.caveats().values()]
    return [("ok", "; ".join(facts)), *doubts]
