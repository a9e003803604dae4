"""Where `camera=opencv:SOURCE` gets its pictures. All of this runs on the capturing thread, and may block."""

from __future__ import annotations

import os
import sys
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import cv2

from missiontree.config.camera import Camera
from missiontree.core.errors import InputError
from missiontree.skills.vision import Picture
from missiontree.skills.vision.pictures import PICTURE_SUFFIXES, picture_files, read_picture

_MANUAL = 1  # the exposure mode, in V4L2
_EXPOSURE_UNIT = 1e-4  # s, in V4L2
_GRANTED_WITHIN = 0.1  # share of a setting; devices round to their own steps
_OLDEST_BUFFER = 2.0  # s; an older time of capture is by another clock
_USUAL_RATE = 30.0  # pictures a second, for a video that does not say


class Lost(Exception):
    """The source must be opened again. The text follows "the camera"."""


class Ended(Lost):
    """There is no more to come."""


class Source(ABC):
    is_live = False
    """A sensor's noise makes each of its pictures differ from the last."""

    def __init__(self) -> None:
        self.wanted_size: tuple[int, int] | None = None
        self.refused: list[str] = []  # the settings that it did not take

    def open(self) -> None:  # noqa: B027 - optional hook
        """Raises Lost."""

    @abstractmethod
    def next(self) -> float:
        """Wait for the next picture, and return when it was taken, by `time.monotonic`. Raises Lost."""

    @abstractmethod
    def picture(self) -> Picture:
        """Decode that picture. Raises Lost."""

    def close(self) -> None:  # noqa: B027 - optional hook
        """Safe to repeat."""


def source_at(address: str, camera: Camera) -> Source:
    path = Path(os.path.expanduser(address))
    if address.isdecimal():
        return Device(int(address), camera)
    if path.is_dir() or path.suffix.lower() in PICTURE_SUFFIXES:
        return Folder(path)
    return Video(path) if path.is_file() else Device(path, camera)


def _opened_quietly(place: int | str, backend: int) -> Any:
    """OpenCV would print two warnings at each attempt, four times a second while a device is unplugged."""
    log: Any = getattr(cv2.utils, "logging", cv2)  # older versions have these at the top
    level = log.getLogLevel()
    log.setLogLevel(0)
    try:
        return cv2.VideoCapture(place, backend)
    finally:
        log.setLogLevel(level)


class _Captured(Source):
    _capture: Any = None

    def picture(self) -> Picture:
        decoded, picture = self._capture.retrieve()
        if not decoded or picture is None:
            raise Lost("sends pictures that cannot be decoded")
        return picture  # type: ignore[no-any-return]

    def close(self) -> None:
        capture, self._capture = self._capture, None
        if capture is not None:
            capture.release()


class Device(_Captured):
    """Every frame is taken from the device as it comes, since V4L2 would keep old ones for a slow reader."""

    is_live = True

    def __init__(self, place: int | Path, camera: Camera) -> None:
        super().__init__()
        self._place, self._camera = place, camera
        self._is_pipe = False
        if camera.resolution or camera.calibration:
            lens = camera.lens()
            self.wanted_size = lens.width, lens.height

    def open(self) -> None:
        place, on_linux = self._place, sys.platform == "linux"
        node = Path(f"/dev/video{place}") if isinstance(place, int) else place
        self._is_pipe = node.is_fifo()
        backend = cv2.CAP_FFMPEG if self._is_pipe else cv2.CAP_V4L2 if on_linux else cv2.CAP_ANY
        self._capture = _opened_quietly(place if isinstance(place, int) else str(place.absolute()), backend)
        if not self._capture.isOpened():
            if not node.exists():
                raise Lost(f"is unplugged: there is no {node}")
            if not os.access(node, os.R_OK | os.W_OK):
                raise Lost(f"at {node} is not yours to open; join the group 'video', and log in again")
            raise Lost(f"at {node} does not open; another program has it, or this node gives no pictures")
        if not self._is_pipe:
            self._configure()

    def next(self) -> float:
        if not self._capture.grab():
            raise Lost("is unplugged, or has stopped sending pictures")
        now = time.monotonic()
        taken = float(self._capture.get(cv2.CAP_PROP_POS_MSEC)) / 1000  # V4L2's own stamp, by the same clock
        return (taken if 0 <= now - taken < _OLDEST_BUFFER else now) - self._camera.delay

    def _configure(self) -> None:
        camera, capture = self._camera, self._capture
        # Uncompressed, USB 2 carries only a few large pictures a second. A camera without it keeps its format.
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        if size := self.wanted_size:
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        refused = []
        if camera.exposure is not None:
            capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL)
            if not self._takes(cv2.CAP_PROP_EXPOSURE, max(1, round(camera.exposure / _EXPOSURE_UNIT))):
                refused.append("camera.exposure")
        if camera.white_balance is not None:
            capture.set(cv2.CAP_PROP_AUTO_WB, 0)
            if not self._takes(cv2.CAP_PROP_WB_TEMPERATURE, camera.white_balance):
                refused.append("camera.white_balance")
        self.refused = refused

    def _takes(self, setting: int, value: float) -> bool:
        self._capture.set(setting, value)
        return bool(abs(self._capture.get(setting) - value) <= _GRANTED_WITHIN * value)


class Video(_Captured):
    """It plays once, at its own speed."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path

    def open(self) -> None:
        self._capture = cv2.VideoCapture(str(self._path.absolute()))
        if not self._capture.isOpened():
            raise Ended(f"is given {self._path}, which is no video that OpenCV can read")
        rate = self._capture.get(cv2.CAP_PROP_FPS)
        self._period = 1 / (rate if 0 < rate <= 1000 else _USUAL_RATE)
        self._due = time.monotonic()

    def next(self) -> float:
        if not self._capture.grab():
            raise Ended("has come to the end of its video")
        now = time.monotonic()
        time.sleep(max(0.0, self._due - now))
        self._due = max(self._due, now - self._period) + self._period
        return time.monotonic()


class Folder(Source):
    """Its pictures in the order of their names, round and round; or one picture, again and again."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._left: list[Path] = []

    def next(self) -> float:
        time.sleep(1 / (2 * _USUAL_RATE))
        return time.monotonic()

    def picture(self) -> Picture:
        try:
            self._left = self._left or picture_files([self._path])[::-1]
            return read_picture(self._left.pop())
        except InputError as error:
            raise Lost(f"cannot show a picture: {error}") from None
