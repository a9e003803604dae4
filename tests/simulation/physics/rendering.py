"""For tests of rendered pictures."""

import ctypes.util
import importlib.util

import pytest

EXACT = {"detector": "pixels", "mount_error": 0, "aim_error": 0, "light_error": 0}
needs_rendering = pytest.mark.skipif(
    not (
        all(map(importlib.util.find_spec, ("mujoco", "cv2")))
        and any(map(ctypes.util.find_library, ("OSMesa", "EGL")))
    ),
    reason="needs the extras physics and vision, and OpenGL: make osmesa",
)
