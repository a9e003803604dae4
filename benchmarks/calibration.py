"""`calibrate base` on simulated robots whose true values it is not told."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks._common import Figure, sample
from missiontree.config.robot import Obstruction, Robot
from missiontree.core.base import BaseResponse
from missiontree.core.files import Files
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.drivers import Connection, DriverSetup
from missiontree.language.load import Request, load_robot, load_world
from missiontree.simulation.driver import SimDriver
from missiontree.tools.calibration.base_run import BaseCalibration

ROBOTS = ("rosmaster_x3", "wheeltec_mini_mec", "wheeltec_mini_diff", "rover")
STARTS = ((1.2, 1.4), (5.2, 3.0), (16.5, 4.0), (2.3, 9.7), (13.0, 1.2))


class Hidden(SimDriver):
    """The true robot, which shows itself as the believed one's drivers would."""

    def __init__(
        self, true: Robot, believed: Robot, start: Pose, seed: int, gyro_sign: int, sim: str
    ) -> None:
        world = load_world(Request("", world="depot", start=start), Files(), [])
        super().__init__(
            [Connection(d, "sim") for d in true.devices], DriverSetup(true, world, seed, sim=sim)
        )
        self._mount, self._gyro_sign = believed.lidar.mount, gyro_sign
        self.farthest = self.counted = self.rolled = 0.0

    def read(self, now: float) -> dict:
        readings, body = super().read(now), self.simulator.body
        self.farthest = max(self.farthest, body.pose.distance_to(self.simulator.world.layout.start))
        self.counted += abs(readings["odometry"].twist.vx)
        self.rolled += abs(body.velocity.vx)
        imu = replace(readings["imu"], yaw_rate=self._gyro_sign * readings["imu"].yaw_rate)
        return readings | {"scan": replace(readings["scan"], mount=self._mount), "imu": imu}


def trial(seed: int, sim: str = "kinematic") -> dict[str, float]:
    """How far each measured value is off."""
    rng, believed = np.random.default_rng(seed), load_robot(ROBOTS[seed % len(ROBOTS)])
    response = BaseResponse(
        delay=rng.uniform(0, 0.3), lag=rng.uniform(0, 0.3), dead_band=rng.uniform(0, 0.08)
    )
    yaw, gyro_sign, braking = rng.uniform(-math.pi, math.pi), rng.choice((-1, 1)), rng.uniform(0.6, 1.0)
    mount, post = replace(believed.lidar.mount, yaw=yaw), rng.uniform(-math.pi, math.pi)
    part = Obstruction(x=mount.x + 0.07 * math.cos(post), y=0.07 * math.sin(post), radius=0.006)
    limits = believed.base.limits.model_copy(update={"acceleration": braking})
    true = believed.model_copy(
        update={
            "base": believed.base.model_copy(update={"response": response, "limits": limits}),
            "lidar": believed.lidar.model_copy(update={"mount": mount, "obstructions": (part,)}),
            "odometry": believed.odometry.model_copy(update={"scale": 0.05}),
        }
    )
    start = Pose(*STARTS[seed % len(STARTS)], rng.uniform(-math.pi, math.pi))
    driver = Hidden(true, believed, start, seed, gyro_sign, sim)
    measured = BaseCalibration(believed, [driver], lambda text: None).run()
    found, bearing = measured.response, wrap_angle(post - yaw)
    widths = [(end - start) % math.tau for start, end in measured.blocked]
    masks_post = len(widths) == 1 and (bearing - measured.blocked[0][0]) % math.tau < widths[0] < 0.3
    return {
        "delay": 1000 * abs(found.delay - response.delay),
        "lag": 1000 * abs(found.lag - response.lag),
        "dead band": 1000 * abs(found.dead_band - response.dead_band),
        "braking": 100 * abs(found.braking * measured.travel_scale / braking - 1) * found.brakes_at_limit,
        "scale": 100 * abs(measured.travel_scale * driver.counted / driver.rolled - 1),
        "lidar yaw": abs(math.degrees(wrap_angle(measured.lidar_yaw - yaw))),
        "wrong gyro signs": float(measured.gyro_scale * gyro_sign < 0),
        "posts missed": float(not masks_post),
        "collisions": driver.simulator.collisions,
        "distance from the start": driver.farthest,
        "duration": driver.simulator.time,
    }


TARGETS = {
    "delay": ("ms", 25),
    "lag": ("ms", None),
    "dead band": ("mm/s", None),
    "braking": ("%", None),
    "scale": ("%", 1),
    "lidar yaw": ("deg", 1),
    "wrong gyro signs": ("", 0),
    "posts missed": ("", 0),
    "collisions": ("", 0),
    "distance from the start": ("m", 1.5),
    "duration": ("s", None),
}


def main() -> Iterator[Figure]:
    trials = [trial(seed) for seed in range(300, 300 + sample(20))]
    for name, (unit, most) in TARGETS.items():
        yield Figure(
            f"worst of {len(trials)} robots: {name}", max(t[name] for t in trials), unit, at_most=most
        )
