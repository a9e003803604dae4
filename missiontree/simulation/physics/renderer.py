"""Pictures of the model through a lens, made cheap for software rendering: no shadows, no multisampling."""

from __future__ import annotations

import weakref
from typing import Any

import cv2
import mujoco
import numpy as np

from missiontree.core.geometry import Floats
from missiontree.simulation.physics.engine import Engine
from missiontree.simulation.physics.opengl import opengl
from missiontree.skills.vision import CameraModel

_NEAR, _FAR, _FLOOR = 0.02, 40.0, 200.0  # m
_AMBIENT, _DIRECT, _GLINT, _SKY = 0.5, 0.55, 0.15, 0.6
_BLACKEST = 0.05  # of any paint, so that only where nothing is drawn stays quite black
_SOFTNESS = 0.6  # pixels of blur, as from a cheap lens; it also takes the steps out of edges
_WIDEST = 2  # times the picture's size, that a distorting lens may take in
_discarded: list[Any] = []  # MuJoCo's buffers, which only a current context can free


class Renderer:
    def __init__(self, engine: Engine, lens: CameraModel) -> None:
        self._model, self._data = model, _ = engine.model, engine.data
        self._bent, (left, top, self._columns, self._height) = _distortion_map(lens)
        self._width = self._columns + -self._columns % 4  # OpenGL pads each row to whole words
        quality = model.vis.quality
        quality.offsamples, quality.shadowsize, quality.numquads = 0, 0, 1
        quality.numslices, quality.numstacks = 20, 12
        model.vis.global_.offwidth, model.vis.global_.offheight = self._width, self._height
        model.stat.extent, model.vis.map.zfar = 1.0, _FAR
        np.maximum(model.geom_rgba[:, :3], _BLACKEST, out=model.geom_rgba[:, :3])
        self._sky = np.zeros((self._height, self._width, 3), np.uint8)
        # An endless floor is drawn in tiles, which cost more than all else. It stays solid everywhere.
        start = engine.blueprint.layout.start
        half = _FLOOR + max(abs(start.x), abs(start.y))
        model.geom("floor").size = half, half, 2 * half
        with opengl():
            while _discarded:
                _discarded.pop().free()
            self._buffers = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_50)
            mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._buffers)
        weakref.finalize(self, _discarded.append, self._buffers)
        self._scene, self._options = mujoco.MjvScene(model, model.ngeom + 16), mujoco.MjvOption()
        self._options.sitegroup[:] = 0
        self._scene.flags[:] = 0
        self._scene.flags[int(mujoco.mjtRndFlag.mjRND_CULL_FACE)] = 1
        self._viewpoint = mujoco.MjvCamera()
        self._viewpoint.type = mujoco.mjtCamera.mjCAMERA_USER
        (fx, _, cx), (_, fy, cy) = lens.matrix[:2].tolist()
        cx, cy = cx - left + 0.5, cy - top + 0.5  # from the picture's corner, not its first pixel's centre
        for eye in self._scene.camera:
            eye.frustum_near, eye.frustum_far = _NEAR, _FAR
            eye.frustum_top, eye.frustum_bottom = _NEAR * cy / fy, _NEAR * (cy - self._height) / fy
            eye.frustum_center = _NEAR * (self._width / 2 - cx) / fx
            eye.frustum_width = _NEAR * self._width / 2 / fx

    def light(self, gains: Floats, direction: Floats) -> None:
        """`gains` are for red, green and blue; 1 is the usual."""
        model, lamp = self._model, self._model.vis.headlight
        lamp.ambient[:], lamp.diffuse[:], lamp.specular[:] = _AMBIENT * gains, 0.0, 0.0
        model.light_diffuse[0], model.light_specular[0] = _DIRECT * gains, _GLINT * gains
        self._sky[:] = (255 * _SKY * gains).clip(0, 255)
        model.light_dir[0] = self._data.light_xdir[0] = direction / np.linalg.norm(direction)

    def picture(self, position: Floats, axes: Floats) -> Any:
        """BGR. The columns of `axes` are the picture's right, its down and the line of sight, on the map."""
        for eye in self._scene.camera:
            eye.pos[:], eye.forward[:], eye.up[:] = position, axes[:, 2], -axes[:, 1]
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(
            self._model, self._data, self._options, None, self._viewpoint, everything, self._scene
        )
        area = mujoco.MjrRect(0, 0, self._width, self._height)
        rgb = np.empty((self._height, self._width, 3), np.uint8)
        with opengl():
            mujoco.mjr_render(area, self._scene, self._buffers)
            mujoco.mjr_readPixels(rgb, None, area, self._buffers)
        cv2.copyTo(self._sky, cv2.inRange(rgb, (0, 0, 0), (0, 0, 0)), rgb)  # cheaper than drawing a sky
        picture = cv2.GaussianBlur(cv2.cvtColor(cv2.flip(rgb, 0), cv2.COLOR_RGB2BGR), (3, 3), _SOFTNESS)
        if self._bent is None:
            return np.ascontiguousarray(picture[:, : self._columns])
        return cv2.remap(picture, self._bent[0], self._bent[1], cv2.INTER_LINEAR)


def _distortion_map(lens: CameraModel) -> tuple[Any, tuple[int, int, int, int]]:
    """The x and the y of each pixel in an undistorted picture, and that picture's left, top, width and height."""
    if not (any(lens.distortion) or lens.fisheye):
        return None, (0, 0, lens.width, lens.height)
    rays = lens.rays(np.mgrid[: lens.width, : lens.height].T.reshape(-1, 2).astype(np.float64))
    straight = rays[:, :2] / rays[:, 2:] * (lens.fx, lens.fy) + (lens.cx, lens.cy)
    size = np.array((lens.width, lens.height))
    low = np.floor(np.nanmin(straight, axis=0)).clip(size * (1 - _WIDEST) // 2, 0).astype(int)
    high = np.ceil(np.nanmax(straight, axis=0) + 1).clip(size, size * (1 + _WIDEST) // 2).astype(int)
    (left, top), (width, height) = low.tolist(), (high - low).tolist()
    # A pixel without a ray reads from outside the picture, and so is black.
    sources = np.nan_to_num(straight - low, nan=-2.0).reshape(lens.height, lens.width, 2)
    return np.ascontiguousarray(sources.transpose(2, 0, 1), np.float32), (left, top, width, height)
