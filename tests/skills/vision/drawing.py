"""Pictures of known scenes, traced ray by ray with none of the detectors' geometry."""

import math

import cv2
import numpy as np

from missiontree.config.camera import Camera
from missiontree.skills.vision.tags import dictionary_of

PAINT = {"red": (40, 30, 210), "green": (50, 170, 40), "blue": (200, 70, 25), "purple": (170, 45, 140)}
LIGHT = np.array((-0.4, 0.3, 0.87))


def camera_with(detector, height=0.5, pitch=30, field_of_view=90, resolution=(480, 360), **more):
    angles = {"pitch": f"{pitch} deg", "field_of_view": f"{field_of_view} deg"}
    written = {"height": height, "resolution": resolution, "detectors": [detector], **angles, **more}
    return Camera.model_validate(written)


def seen(camera, picture, **options):
    return camera.pipeline().detect(picture, camera.pose(), **options)


class Scene:
    """A grey floor, seen by a camera that is only raised and pitched."""

    def __init__(self, camera):
        width, height = camera.resolution
        focal, (cos, sin) = (
            width / 2 / math.tan(camera.field_of_view / 2),
            (f(camera.pitch) for f in (math.cos, math.sin)),
        )
        down, right = np.indices((height, width), np.float32) + 0.5
        down, right = (down - height / 2) / focal, (right - width / 2) / focal
        rays = np.dstack((cos - sin * down, -right, -sin - cos * down))
        self._rays, self._lens = (
            rays / np.linalg.norm(rays, axis=2, keepdims=True),
            np.array((0, 0, camera.height)),
        )
        self._depth, self._picture = np.full((height, width), np.inf), np.full((height, width, 3), 150.0)

    @property
    def picture(self):
        return cv2.GaussianBlur(self._picture, (3, 3), 0.6).round().astype(np.uint8)

    def ball(self, colour, centre, radius=0.095):
        to = np.array(centre) - self._lens
        along = self._rays @ to
        with np.errstate(invalid="ignore"):
            depth = along - np.sqrt(radius**2 - to @ to + along**2)
        hit = depth < self._depth
        return self._paint(colour, hit, depth[hit], (self._rays[hit] * depth[hit, None] - to) / radius)

    def block(self, colour, centre, yaw=0.0, sides=(0.03, 0.03, 0.03)):
        axes = np.array(((math.cos(yaw), math.sin(yaw), 0), (-math.sin(yaw), math.cos(yaw), 0), (0, 0, 1)))
        to = np.array(centre) - self._lens
        near = self._rays @ to > math.sqrt(to @ to - np.square(sides).sum() / 4)
        rays = self._rays[near] @ axes.T + 1e-12
        enter, leave = ((axes @ to + side * np.sign(rays) * np.array(sides) / 2) / rays for side in (-1, 1))
        inside = (enter.max(axis=1) < leave.min(axis=1)) & (enter.max(axis=1) < self._depth[near])
        near[near] = inside
        normals = -np.sign(rays) * (enter == enter.max(axis=1, keepdims=True)) @ axes
        return self._paint(colour, near, enter.max(axis=1)[inside], normals[inside])

    def cylinder(self, colour, centre, width, height):
        """Of twelve planks, whose ends make its side."""
        for yaw in np.arange(12) * math.pi / 12:
            self.block(
                colour, centre, yaw, (width * math.cos(math.pi / 24), width * math.sin(math.pi / 24), height)
            )
        return self

    def tag(self, family, number, size, centre, right, up):
        """`right` and `up` are its own, in the base frame."""
        dictionary = dictionary_of(family)
        cells = dictionary.markerSize + 2
        bitmap = np.pad(cv2.aruco.generateImageMarker(dictionary, number, cells * 8), 16, constant_values=255)
        to, normal = np.array(centre) - self._lens, np.cross(right, up)
        points = self._rays * (to @ normal / (self._rays @ normal))[..., None] - to
        x, y = (points @ np.array(axis) / size * cells * 8 * sign for axis, sign in ((right, 1), (up, -1)))
        x, y = (np.float32(each + (len(bitmap) - 1) / 2) for each in (x, y))
        hit = (np.minimum(x, y) > 1) & (np.maximum(x, y) < len(bitmap) - 2)
        self._picture[hit] = cv2.remap(cv2.blur(bitmap, (3, 3)), x, y, cv2.INTER_LINEAR)[hit][:, None]
        return self

    def _paint(self, colour, hit, depth, normals):
        self._depth[hit] = depth
        self._picture[hit] = np.outer(0.65 + 0.35 * normals @ LIGHT, PAINT.get(colour, colour))
        return self
