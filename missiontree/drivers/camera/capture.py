"""The thread that keeps a source open, takes each picture as it comes, and hands the worker the newest."""

from __future__ import annotations

import threading
import time
import zlib

from missiontree.drivers.camera.perception import is_dark
from missiontree.drivers.camera.sources import Ended, Lost, Source
from missiontree.drivers.camera.worker import Worker
from missiontree.skills.vision import Picture

_RETRY = 0.25  # s between attempts to open a lost source
_REOPEN_FROZEN = 4  # times the worker's patience
_LAST_WAIT = 1.0  # s; a read from a device that hangs takes ten, and cannot be broken off


class Capture:
    def __init__(self, source: Source, worker: Worker) -> None:
        self.source = source
        self.trouble = ""  # follows "the camera"
        self.is_lost = False  # it is being opened again
        self.has_ended = False
        self.frames = 0
        self.size: tuple[int, ...] = ()  # of the last picture, whatever the device claims
        self._worker = worker
        self._last = (0, 0.0)  # a picture's checksum, and since when it has come
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._work, name="missiontree-capture", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_LAST_WAIT)

    def _work(self) -> None:
        while not self._closed.is_set() and not self.has_ended:
            try:
                self.source.open()
                while not self._closed.is_set():
                    self._take()
            except Lost as loss:
                self.trouble, self.has_ended = str(loss), isinstance(loss, Ended)
            except Exception as error:  # OpenCV raises its own, in several lines
                self.trouble = f"failed with {type(error).__name__}: {' '.join(str(error).split())}"
            finally:
                self.source.close()  # before a replug, or the device comes back under another number
            self.is_lost = not self.has_ended
            self._closed.wait(_RETRY)

    def _take(self) -> None:
        stamp, worker = self.source.next(), self._worker
        self.frames += 1
        worker.hear()
        if not worker.is_ready:
            return
        picture = self.source.picture()
        same_for = self._same_for(picture) if self.source.is_live else 0.0
        self.is_lost, self.size = False, picture.shape[1::-1]
        if not same_for:
            worker.offer(stamp, lambda: picture)
            self.trouble = ""
        elif same_for > worker.patience:
            self.trouble = "is frozen: it sends the same picture again and again"
            if same_for > _REOPEN_FROZEN * worker.patience:
                self._last = (self._last[0], time.monotonic() - worker.patience)
                raise Lost(self.trouble)

    def _same_for(self, picture: Picture) -> float:
        """A repeated picture is never looked at: it shows an earlier moment than its stamp says."""
        checksum, now = zlib.crc32(picture.tobytes()), time.monotonic()
        if checksum != self._last[0] or is_dark(picture):  # black has no noise
            self._last = (checksum, now)
        return now - self._last[1]
