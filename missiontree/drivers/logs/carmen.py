"""CARMEN logs, plain or gzip: FLASER or ROBOTLASER1 lines. Poses are those of the laser."""

from __future__ import annotations

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.scan import Scan
from missiontree.drivers.logs.records import Record

_LONGEST_LINE = 1_000_000
_TAG = re.compile(r"[A-Z][A-Z0-9_-]*")
_NO_RETURN = 80.0  # m; SICK scanners write 81.83 or 81.91
_SATURATED_BEAMS = 4  # that share a scan's longest range, if that is another scanner's "no return"
_SATURATED_FROM = 4.0  # m
_TRAILER = 3  # timestamp, host, logger's timestamp


class _BadField(ValueError):
    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


class _CutShort(_BadField):
    pass


def read_carmen(path: Path, notes: list[Problem], poses: bool) -> Iterator[Record]:
    parser = _Parser(poses)
    cut: tuple[Place, str] | None = None  # harmless if nothing follows
    for number, line, progress in _lines(path, notes):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        if cut is not None:
            raise InputError.at(*cut)
        try:
            record = parser.parse(words, progress)
        except _BadField as fault:
            starts = [word.start() for word in re.finditer(r"\S+", line)]
            column = starts[fault.index] if fault.index < len(starts) else len(line.rstrip())
            cut = Place(str(path), number, column + 1, line.rstrip()), str(fault)
            in_last_word = fault.index == len(words) - 1 > 0 and not line.endswith("\n")
            if not (isinstance(fault, _CutShort) or in_last_word):
                raise InputError.at(*cut) from None
        else:
            if record is not None:
                yield record
    if cut is not None:
        notes.append(Problem(cut[0]._replace(source=""), "the last record is cut off and was left out", True))
    if parser.laser is None:
        raise InputError.at(str(path), "there are no scans; a CARMEN log needs FLASER or ROBOTLASER1 lines")


def _lines(path: Path, notes: list[Problem]) -> Iterator[tuple[int, str, float]]:
    number = 0
    try:
        with path.open("rb") as file:
            size = max(path.stat().st_size, 1)
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            wide = stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            # Only comments and host names hold anything but ASCII, so their code page does not matter.
            with io.TextIOWrapper(stream, "utf-16" if wide else "utf-8-sig", "replace") as text:
                while line := text.readline(_LONGEST_LINE):
                    number += 1
                    if len(line) == _LONGEST_LINE:
                        raise InputError.at(
                            Place(str(path), number, 1), "this line is too long for a CARMEN log"
                        )
                    # After a power cut a file often ends in zeros.
                    yield number, line.rstrip("\0\x1a"), file.tell() / size
    except EOFError:
        message = "the compressed log is cut off here; what came before was used"
        notes.append(Problem(Place(str(path), number + 1, 1), message, warning=True))
    except (OSError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError.at(Place(str(path), number, 1), f"cannot read the log: {cause}") from None


class _Parser:
    def __init__(self, poses: bool) -> None:
        self._poses = poses
        self.laser: str | None = None  # newer logs hold each scan in both forms; the first one met is read
        self._offset = ORIGIN  # of the laser from the point that the odometry tracks

    def parse(self, words: list[str], progress: float) -> Record | None:
        tag = words[0]
        if not _TAG.fullmatch(tag):
            raise _BadField(0, "a CARMEN line starts with a name in capitals, such as FLASER, or with #")
        if tag == "PARAM" and words[1:2] == ["robot_frontlaser_offset"]:
            self._offset = Pose(float(_numbers(words, 2, 1)[0]))
        elif tag == "ODOM":
            _numbers(words, 1, 3)
        elif len(words) == 1 and ("FLASER".startswith(tag) or "ROBOTLASER1".startswith(tag)):
            raise _CutShort(1, "the line ends here")
        elif tag in ("FLASER", "ROBOTLASER1") and self.laser in (None, tag):
            scan, poses_at = _front_laser(words) if tag == "FLASER" else _robot_laser(words)
            pose = Pose(*_numbers(words, poses_at, 3).tolist()) if self._poses else None
            odometry = Pose(*_numbers(words, poses_at + 3, 3).tolist()).compose(self._offset)
            self.laser = tag
            return Record(scan, odometry, pose, progress)
        return None


def _front_laser(words: list[str]) -> tuple[Scan, int]:
    """FLASER n ranges x y theta odom_x odom_y odom_theta, over half a circle."""
    count = _count(words, 1, least=2)
    _check_length(words, 2 + count + 6 + _TRAILER, count)
    # 181 and 361 beams reach +90 degrees; 180 and 360 lack the last of those.
    return _scan(words, 2, count, -math.pi / 2, math.pi / (count - count % 2), _NO_RETURN), 2 + count


def _robot_laser(words: list[str]) -> tuple[Scan, int]:
    """ROBOTLASER1 type start fov step max_range accuracy mode n ranges m remissions laser_pose robot_pose ..."""
    first, _, step, farthest = _numbers(words, 2, 4).tolist()
    count = _count(words, 8, least=2)
    if not step or farthest <= 0:
        raise _BadField(4, "the angular resolution must not be 0, and the maximum range must be above 0")
    poses_at = 9 + count
    if len(words) != poses_at + 10 + _TRAILER:  # the oldest form has no remissions and no turn axis
        poses_at += 1 + _count(words, poses_at, least=0)
        if len(words) != poses_at + 10 + _TRAILER:
            _check_length(words, poses_at + 11 + _TRAILER, count)
    return _scan(words, 9, count, first, step, min(farthest, _NO_RETURN)), poses_at


def _scan(words: list[str], start: int, count: int, first: float, step: float, farthest: float) -> Scan:
    ranges = _numbers(words, start, count, finite=False)
    longest = ranges.max(initial=0.0, where=ranges < farthest)
    if longest > _SATURATED_FROM and np.count_nonzero(ranges == longest) >= _SATURATED_BEAMS:
        farthest = float(longest)
    # Indoors a beam that does not come back has met glass or black, so it says nothing about free space.
    ranges[(ranges >= farthest) | (ranges <= 0)] = math.nan
    return Scan(float(_numbers(words, len(words) - _TRAILER, 1)[0]), ranges, first, step, 0.0, farthest)


def _check_length(words: list[str], expected: int, count: int) -> None:
    if len(words) != expected:
        message = f"{words[0]} with {count} ranges has {expected} fields, but this line has {len(words)}"
        raise (_CutShort if len(words) < expected else _BadField)(min(len(words), expected), message)


def _count(words: list[str], index: int, least: int) -> int:
    number = float(_numbers(words, index, 1)[0])
    if number < least or not number.is_integer():
        raise _BadField(index, f"expected a count of at least {least}, not '{words[index][:20]}'")
    return int(number)


def _numbers(words: list[str], start: int, count: int, *, finite: bool = True) -> Floats:
    if len(words) < start + count:
        raise _CutShort(len(words), f"this {words[0]} line ends too early")
    numbers = []
    for index in range(start, start + count):
        try:
            numbers.append(float(words[index]))
        except ValueError:
            raise _BadField(index, f"expected a number, not '{words[index][:20]}'") from None
        if finite and not abs(numbers[-1]) < 1e12:
            raise _BadField(index, f"expected a finite number, not '{words[index][:20]}'")
    return np.array(numbers)
