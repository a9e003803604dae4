"""Small worlds, grids and scans for the tests of planning, following and avoidance."""

import math

import numpy as np

from missiontree.config.world import Layout, World
from missiontree.core.scan import Scan

NOTHING = np.empty((0, 2))
LIMITS = {"speed": 1.0, "turn_rate": 2.0, "acceleration": 1.0, "turn_acceleration": 4.0}
OBLONG = {"polygon": [[0.4, 0.15], [-0.4, 0.15], [-0.4, -0.15], [0.4, -0.15]]}


def box(x, y, width, height, mapped=True):
    return {"box": {"x": x, "y": y, "width": width, "height": height, "mapped": mapped}}


def disc(x, y, radius, **more):
    return {"circle": {"x": x, "y": y, "radius": radius, "mapped": False, **more}}


def field(*obstacles):
    return {"bounds": [-3, -3, 7, 3], "obstacles": list(obstacles)}


def hall(*obstacles):
    """Walled in: x from -0.9 to 8.9, y from -1.9 to 1.9."""
    walls = [box(4, -2, 10, 0.2), box(4, 2, 10, 0.2), box(-1, 0, 0.2, 4), box(9, 0, 0.2, 4)]
    return {"bounds": [-1.5, -2.5, 9.5, 2.5], "obstacles": [*walls, *obstacles]}


def pocket(x):
    """An unmapped dead end that opens towards the origin, with its back wall at `x`."""
    return [box(x, 0, 0.2, 2.2, False), box(x - 0.9, 1, 2, 0.2, False), box(x - 0.9, -1, 2, 0.2, False)]


def robot(kinematics="differential", footprint=None, **sections):
    """With exact odometry, so that what a test measures is the steering's doing."""
    base = {"kinematics": kinematics, "footprint": footprint or {"radius": 0.2}, "limits": LIMITS}
    return {"base": base, "lidar": {"beams": 180}, "odometry": {"scale": 0, "veer": 0, "slip": 0}, **sections}


def blind_robot(**sections):
    """Its lidar reaches no further than its own body, so only the bumper finds anything."""
    return robot(lidar={"range_min": 0.01, "range_max": 0.1, "beams": 8}, bumper=True, **sections)


def grid_of(world):
    return World(Layout.model_validate(world)).known_map


def gaps_to(world, points):
    """Metres from each point to the nearest of the world's shapes themselves, not to their cells."""
    shapes = [obstacle.shape for obstacle in Layout.model_validate(world).obstacles]
    return np.min([shape.gaps(np.asarray(points)) for shape in shapes], axis=0)


def arc_scan(distance, view=math.tau, stamp=0.0):
    """One beam a degree, centred straight ahead, each of this length."""
    return Scan(stamp, np.full(round(math.degrees(view)), float(distance)), -view / 2, math.radians(1))


def track_of(run, within=60):
    """Run to the end, and return the true x, y and yaw after each tick."""
    poses = []
    run.run(within, until=lambda: poses.append(run.truth["pose"]))
    return np.array([*poses, run.truth["pose"]])
