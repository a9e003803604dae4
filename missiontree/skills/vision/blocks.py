"""Upright blocks and cylinders of known colours."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.skills.vision.interface import Detector, Picture, Shot, Sighting, as_position, box_round
from missiontree.skills.vision.palette import Palette
from missiontree.skills.vision.pictures import reduced
from missiontree.skills.vision.placing import distance_to_level, settled
from missiontree.skills.vision.settings import ColourSettings
from missiontree.skills.vision.silhouettes import Solid

_LONG_SIDE = 1280  # pixels; a larger picture is reduced
_LEAST_PIXELS = 30
_MOST_PATCHES = 40  # the largest; it bounds the time that a picture of noise takes
_MOST_TOUCHING = 9
_STACK = 4  # things on top of each other
_SURE = 0.88  # a fit that is this good ends the search for a better one
_MOST_DOUBTS = 5
_SQUARE = np.ones((3, 3), np.uint8)


class _Fit(NamedTuple):
    pose: Floats
    outline: Floats
    shape: Picture  # what it covers of its patch's mask
    score: float


@dataclass(frozen=True)
class _Patch:
    """Touching pixels of one colour, with a margin."""

    label: int
    corner: Floats  # where `mask` begins in the picture
    mask: Picture
    others: Picture  # where the margin has another colour

    @cached_property
    def border(self) -> NDArray[np.int32]:
        """N x 2 pixels of `mask`."""
        contours = cv2.findContours(self.mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
        return np.asarray(np.vstack(contours).reshape(-1, 2), np.int32)

    def covered_by(self, outline: Floats) -> Picture:
        shape = np.zeros_like(self.mask)
        cv2.fillConvexPoly(
            shape, np.rint(np.clip(outline - self.corner, -1e5, 1e5) * 16).astype(np.int32), (1,), shift=4
        )
        return shape

    def explained_by(self, fits: list[_Fit]) -> float:
        covered = np.bitwise_or.reduce([np.zeros_like(self.mask), *(fit.shape for fit in fits)])
        return _share(self.mask, _grown(covered))


class BlockDetector(Detector):
    def __init__(self, settings: ColourSettings) -> None:
        self._settings, self._palette = settings, Palette(settings.names)
        width = settings.size or 0.03  # any size gives the same picture from some distance
        self._solid = Solid(settings.shape == "cylinder", width, settings.height or width)
        self._levels = [z + (n + 0.5) * self._solid.height for n in range(_STACK) for z in settings.stands_on]

    def detect(self, shot: Shot) -> Iterator[Sighting]:
        small = reduced(shot, _LONG_SIDE)
        labels = self._palette.labels(small.picture)
        if small.hidden is not None:
            labels[small.hidden] = 0
        patches = list(islice(self._patches(labels), _MOST_PATCHES))
        fitted = [self._fitted(patch, small, labels) for patch in patches]
        poses = np.array([fit.pose for fits in fitted for fit in fits]).reshape(-1, 4)
        tops = poses + np.array((0, 0, self._solid.height, 0))
        for patch, fits in zip(patches, fitted, strict=True):
            name, word, border = (
                self._palette.names[patch.label],
                self._palette.words[patch.label],
                patch.border,
            )
            for pose, outline, _, score in fits:
                if placed := self._placed(pose, outline, small, bool(self._solid.overlap(tops, pose).any())):
                    yield Sighting(name, box_round(outline, small, shot), score, word, *placed)
            if not fits and (not shot.mounted or _is_cut(border + patch.corner, small)):
                solidity = min(1.0, patch.mask.sum() / max(1.0, cv2.contourArea(cv2.convexHull(border))))
                if solidity**3 >= self._settings.min_score:
                    edges = np.vstack((border - 0.5, border + 0.5)) + patch.corner
                    yield Sighting(name, box_round(edges, small, shot), float(solidity**3), word)

    def _patches(self, labels: Picture) -> Iterator[_Patch]:
        """The largest first."""
        found = []
        for label in range(1, len(self._palette.names)):
            mask = cv2.morphologyEx((labels == label).view(np.uint8), cv2.MORPH_OPEN, _SQUARE)
            contours = cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
            areas = (-cv2.contourArea(each, oriented=True) for each in contours)  # a hole's is negative
            found += [
                (area, label, each)
                for area, each in zip(areas, contours, strict=True)
                if area >= _LEAST_PIXELS
            ]
        for _, label, contour in sorted(found, key=lambda each: -each[0]):
            x, y, width, height = cv2.boundingRect(contour)
            margin = 4 + max(width, height) // 2
            left, top = max(0, x - margin), max(0, y - margin)
            around = labels[top : y + height + margin, left : x + width + margin]
            mask = np.zeros_like(around)
            cv2.drawContours(mask, [contour], 0, (1,), cv2.FILLED, offset=(-left, -top))
            others = ((around != label) & (around > 0)).view(np.uint8)
            yield _Patch(label, np.array((left, top), np.float64), mask & (1 - others), others)

    def _fitted(self, patch: _Patch, shot: Shot, labels: Picture) -> list[_Fit]:
        """The things in a patch; none if they would leave much of it unexplained."""
        is_free = _grown(patch.others, 2)[patch.border[:, 1], patch.border[:, 0]] == 0
        guess = self._solid.guess(patch.border + patch.corner, is_free, shot)
        alone = None if guess is None else self._fit(guess, patch, shot, labels)
        merit = alone.score * patch.explained_by([alone]) ** 2 if alone else 0.0
        if merit < _SURE and self._settings.size and shot.lens[2] > 0:
            several = self._packed(patch, shot, labels)
            explained = patch.explained_by(several)
            if explained > 0.7 and np.mean([fit.score for fit in several]) * explained**2 > merit:
                return several
        return [alone] if alone and merit >= self._settings.min_score else []

    def _fit(self, guess: Floats, patch: _Patch, shot: Shot, labels: Picture) -> _Fit | None:
        pose, support = self._solid.refined(guess, shot, labels, patch.label)
        if (outline := self._solid.outline(pose, shot)) is None:
            return None
        shape = patch.covered_by(outline)
        filled = _share(shape, _grown(patch.mask) | patch.others)
        score = support * filled**3 * min(1.0, _share(shape, patch.mask) / 0.4)
        return _Fit(pose, outline, shape, score) if score >= self._settings.min_score else None

    def _packed(self, patch: _Patch, shot: Shot, labels: Picture) -> list[_Fit]:
        """Things of the known size, on the known levels, that fill a patch. Those in its corners are tried first."""
        solid, allowed = self._solid, patch.mask | patch.others
        inside, outside = (
            np.asarray(cv2.distanceTransform(each, cv2.DIST_L2, 3), np.float64)
            for each in (allowed, 1 - allowed)
        )
        tried = np.vstack([self._places(patch, shot, z, inside) for z in self._levels])
        if not len(tried):
            return []
        corners = np.nan_to_num(solid.corners(tried, shot) - patch.corner)
        columns, rows = (
            np.clip(np.rint(corners), 0, np.array(patch.mask.shape[::-1]) - 1).astype(int).transpose(2, 0, 1)
        )
        step = np.ptp(corners[0], axis=0).mean() / 16 + 0.5  # pixels by which a place may be off
        out, deep = outside[rows, columns] / step, inside[rows, columns] / step
        merits = (np.exp(-((out + deep) ** 2) / 2) - np.maximum(out - 0.7, 0)).mean(axis=1)
        stacked_on = np.floor((tried[:, 2] - max(self._settings.stands_on)).clip(0) / solid.height)
        merits -= 0.1 * stacked_on  # stacks are rarer
        fits: list[_Fit] = []
        doubtful: list[_Fit | None] = []
        left = patch.mask.copy()

        def take(fit: _Fit) -> None:
            if _is_new(fit.shape, left) and not any(solid.overlap(fit.pose, other.pose) for other in fits):
                fits.append(fit)
                left[fit.shape > 0] = 0
                merits[solid.overlap(tried, fit.pose)] = 0
                on_top = solid.overlap(tried - (0, 0, solid.height, 0), fit.pose, within=0.3)
                merits[on_top] *= 2

        for _ in range(8 * _MOST_TOUCHING):
            pose = tried[best := int(merits.argmax())]
            if merits[best] < 0.05 or len(doubtful) == _MOST_DOUBTS or patch.explained_by(fits) > 0.98:
                break
            merits[solid.overlap(tried, pose, within=0.25)] = 0
            if (outline := solid.outline(pose, shot)) is not None and _is_new(
                patch.covered_by(outline), left
            ):
                if (fit := self._fit(pose, patch, shot, labels)) and fit.score > _SURE:
                    take(fit)
                else:
                    doubtful.append(fit)
        for fit in sorted(filter(None, doubtful), key=lambda fit: -fit.score):
            take(fit)
        return fits

    def _places(self, patch: _Patch, shot: Shot, z: float, inside: Floats) -> Floats:
        """A grid of poses on one level whose centres are well inside the patch."""
        solid, none = self._solid, np.empty((0, 4))
        middle = patch.border.mean(axis=0) + patch.corner
        distance = distance_to_level(shot, shot.rays(middle)[0], z)
        width = shot.camera.fx * solid.width / distance  # pixels
        area = width**2 * max(1.0, solid.height / solid.width)
        if not (width > 5 and 0.3 * width**2 < patch.mask.sum() < 2 * _MOST_TOUCHING * area):
            return none
        step = max(1, round(width / 9))
        deep = inside[::step, ::step] > 0.33 * width * min(1.0, solid.height / solid.width)
        rows, columns = np.nonzero(deep & (_grown(patch.mask, 2 * step)[::step, ::step] > 0))
        centres = shot.on_plane(np.column_stack((columns, rows)) * step + patch.corner, z)
        centres, yaws = centres[np.isfinite(centres[:, 0])], solid.yaws[::2]
        return np.column_stack((np.repeat(centres, len(yaws), axis=0), np.tile(yaws, len(centres))))

    def _placed(
        self, pose: Floats, outline: Floats, shot: Shot, is_stacked: bool
    ) -> tuple[tuple[float, float, float] | None, float | None, float | None] | None:
        """The position, the width and the yaw; None for clutter."""
        solid, width = self._solid, self._settings.size
        by_size = float(np.linalg.norm(pose[:3] - shot.lens))
        ray, distance = (pose[:3] - shot.lens) / by_size, None
        if width:
            may_be_stacked = is_stacked or ray[2] < -0.8  # from above, it hides what it stands on
            levels = self._levels if may_be_stacked else self._levels[: len(self._settings.stands_on)]
            distance = settled(shot, ray, by_size, 0.02 + 0.6 / np.ptp(outline, axis=0).min(), levels)
        else:  # it stands on the floor, so its height grows with its distance
            distance = distance_to_level(
                shot, ray - (0, 0, solid.height / 2 / by_size), self._settings.stands_on[0]
            )
            width = solid.width * distance / by_size
        if distance is None:
            return None
        if not math.isfinite(distance) or _is_cut(outline, shot):
            return None, self._settings.size, None
        yaw = None if solid.is_round else float((pose[3] + math.pi / 4) % (math.pi / 2) - math.pi / 4)
        return as_position(shot.lens + distance * ray), width, yaw


def _grown(mask: Picture, pixels: int = 1) -> Picture:
    return np.asarray(cv2.dilate(mask, _SQUARE, iterations=pixels), np.uint8)


def _share(of: Picture, within: Picture) -> float:
    return cv2.countNonZero(of & within) / max(1, cv2.countNonZero(of))


def _is_new(shape: Picture, left: Picture) -> bool:
    return _share(shape, left) > 0.12


def _is_cut(outline: Floats, shot: Shot) -> bool:
    """By the picture's edge, or by the robot's own parts."""
    if not (shot.camera.holds(outline - 1) & shot.camera.holds(outline + 1)).all():
        return True
    columns, rows = np.rint(outline).astype(int).T
    return shot.hidden is not None and any(
        shot.hidden[rows + i, columns + j].any() for i in (-1, 1) for j in (-1, 1)
    )
