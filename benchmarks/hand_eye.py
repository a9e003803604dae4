"""`calibrate hand-eye` on rendered pixels, with the camera well off the place that the robot file gives."""

import statistics
from collections.abc import Iterator

from benchmarks._common import Figure, sample
from missiontree.config.robot import Robot
from missiontree.language.load import Request
from missiontree.tools.calibration.hand_eye_run import HandEyeCalibration, error_of

SEEDS = sample(3, "SEEDS")
OFF = {"field_of_view": "70 deg", "simulated": {"mount_error": "15 mm", "aim_error": "3 deg"}}
CAMERAS = {
    "over the desk": {"mount": [0.2, 0, 0], "height": 0.65, "pitch": "90 deg"},
    "across the desk": {"mount": [0.6, 0.3, "-140 deg"], "height": 0.45, "pitch": "35 deg"},
    "on the wrist": {"attached_to": "wrist", "mount": [-0.1, 0, 0], "height": 0.06, "pitch": "15 deg"},
}


def main() -> Iterator[Figure]:
    for index, (name, camera) in enumerate(CAMERAS.items()):
        errors, unaided, seconds = [], [], []
        for seed in range(100 * index, 100 * index + SEEDS):
            robot = Robot.model_validate({"arm": {}, "camera": camera | OFF})
            calibration = HandEyeCalibration(Request("", robot), seed, "physics", lambda text: None)
            measured = calibration.run()
            errors.append(error_of(measured.fit.mount, measured.truth))
            unaided.append(error_of(calibration.told, measured.truth))
            seconds.append(calibration.session.context.now)
        yield Figure(
            f"{name}: the robot file's error, median of {SEEDS}", statistics.median(unaided) * 1000, "mm"
        )
        yield Figure(f"{name}: the answer's error, worst", max(errors) * 1000, "mm", at_most=3)
        yield Figure(f"{name}: the course takes", statistics.median(seconds), "s")
