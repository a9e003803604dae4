"""The serial lidars that have a driver, with their makers' figures."""

from __future__ import annotations

from typing import NamedTuple

from missiontree.core.errors import suggest


class LidarModel(NamedTuple):
    name: str
    driver: str
    baud: int
    range_min: float  # m
    range_max: float
    samples: int  # a second
    turns: float  # a second


LIDAR_MODELS = {
    model.name: model
    for model in (  # each driver's most common model comes first
        LidarModel("a1", "rplidar", 115_200, 0.15, 12.0, 3937, 7.3),
        LidarModel("c1", "rplidar", 460_800, 0.05, 12.0, 5000, 10.0),
        LidarModel("s2", "rplidar", 1_000_000, 0.05, 30.0, 32000, 10.0),
        LidarModel("a2m12", "rplidar", 256_000, 0.2, 12.0, 4000, 10.0),
        LidarModel("a2", "rplidar", 115_200, 0.2, 12.0, 4000, 10.0),
        LidarModel("ld19", "ldrobot", 230_400, 0.02, 12.0, 4500, 10.0),
        LidarModel("ld06", "ldrobot", 230_400, 0.02, 12.0, 4500, 10.0),
        LidarModel("stl19p", "ldrobot", 230_400, 0.03, 12.0, 5000, 10.0),
        LidarModel("ld14p", "ldrobot", 230_400, 0.1, 8.0, 4000, 6.0),
        LidarModel("ms200", "ldrobot", 230_400, 0.03, 12.0, 4500, 10.0),
        LidarModel("x2", "ydlidar", 115_200, 0.1, 8.0, 3000, 6.0),
        LidarModel("x4", "ydlidar", 128_000, 0.12, 10.0, 5000, 8.0),
        LidarModel("tmini", "ydlidar", 230_400, 0.05, 12.0, 4000, 6.0),
        LidarModel("x4pro", "ydlidar", 128_000, 0.12, 10.0, 5000, 8.0),
        LidarModel("n10p", "leishen", 460_800, 0.02, 12.0, 5300, 10.0),
        LidarModel("n10", "leishen", 230_400, 0.02, 12.0, 4500, 10.0),
    )
}


def lidar_model_named(name: str) -> LidarModel:
    """Also as it stands on the label, such as `STL-19P`. Raises ValueError."""
    key = name.lower().replace("-", "").replace(" ", "")
    if key not in LIDAR_MODELS:
        raise ValueError(f"unknown lidar '{name}'; {suggest(key, LIDAR_MODELS)}")
    return LIDAR_MODELS[key]


def models_of(driver: str) -> list[LidarModel]:
    return [model for model in LIDAR_MODELS.values() if model.driver == driver]
