"""One off-screen OpenGL context for the process, by whichever means this machine has."""

from __future__ import annotations

import atexit
import ctypes.util
import importlib
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

_HOW_TO_GET_IT = "on Debian or Ubuntu: sudo apt install libosmesa6"
_lock = threading.RLock()


def why_no_opengl() -> str:
    """Empty if pictures can be rendered."""
    return _opened()[1]


@contextmanager
def opengl() -> Iterator[None]:
    """Make the context current on this thread. Ask `why_no_opengl` first."""
    context = _opened()[0]
    with _lock, getattr(context, "as_current", nullcontext)():  # MuJoCo 3 cannot let go of a context
        context.make_current()
        yield


@cache
def _opened() -> tuple[Any, str]:
    module = _backend()
    if module is None:
        return None, f"neither OSMesa nor EGL is installed ({_HOW_TO_GET_IT})"
    os.environ.setdefault("LP_NUM_THREADS", "0")  # for pictures this small, Mesa's threads double the cost
    try:
        context = importlib.import_module(module).GLContext(16, 16)  # pictures go to MuJoCo's own buffer
    except Exception as error:  # each backend, and PyOpenGL under it, fails in a way of its own
        return None, f"{module} cannot render off screen: {' '.join(str(error).split())} ({_HOW_TO_GET_IT})"
    atexit.register(context.free)
    return context, ""


def _backend() -> str | None:
    """PyOpenGL binds to one for good, so there is no second try. OSMesa's pixels do not depend on a GPU."""
    if sys.platform != "linux":
        return "mujoco"
    for wish in (os.environ.get("MUJOCO_GL", ""), os.environ.get("PYOPENGL_PLATFORM", "")):
        if wish.lower() in ("osmesa", "egl", "glfw"):
            return f"mujoco.{wish.lower()}"
    installed = (name for name in ("OSMesa", "EGL") if ctypes.util.find_library(name))
    return next((f"mujoco.{name.lower()}" for name in installed), None)
