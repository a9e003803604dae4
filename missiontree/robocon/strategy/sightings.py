"""What the camera has shown of balls and silos. Places are complex numbers, x + iy in the map frame."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

_SAME_BALL = 0.3  # m between a track's prediction and a sighting
_SAME_SILO = 0.35  # m; less than half of the way to the next silo
_POSITION_GAIN = 0.6
_VELOCITY_GAIN = 0.25
_AT_REST = 0.15  # m/s below which a ball's speed is taken for noise
_COASTS_FOR = 0.5  # s over which an unseen ball is thought to roll on
_MISSES = 5  # frames in a row that should have shown a ball, after which it is gone


@dataclass(eq=False)
class BallTrack:
    colour: str
    place: complex
    seen_at: float
    drift: complex = 0j  # m/s, noise included
    misses: int = 0

    @property
    def velocity(self) -> complex:
        return self.drift if abs(self.drift) > _AT_REST else 0j

    def place_at(self, time: float) -> complex:
        return self.place + self.velocity * min(time - self.seen_at, _COASTS_FOR)

    def correct(self, place: complex, time: float) -> None:
        elapsed = time - self.seen_at
        if 0 < elapsed <= _COASTS_FOR:
            expected = self.place + self.drift * elapsed
            self.drift += _VELOCITY_GAIN * (place - expected) / elapsed
            self.place = expected + _POSITION_GAIN * (place - expected)
        else:
            self.place, self.drift = place, 0j
        self.seen_at, self.misses = time, 0


class BallTracker:
    """An alpha-beta filter for each ball. One that leaves the view is remembered until seen to be gone."""

    def __init__(self) -> None:
        self.tracks: list[BallTrack] = []

    def update(
        self, seen: Sequence[tuple[str, complex]], time: float, in_view: Callable[[complex], bool]
    ) -> None:
        """Take in one frame's colours and places."""
        expected = {track: track.place_at(time) for track in self.tracks}
        pairs = [
            (gap, index, track)
            for index, (colour, place) in enumerate(seen)
            for track, guess in expected.items()
            if track.colour == colour and (gap := abs(place - guess)) < _SAME_BALL
        ]
        unexplained = dict(enumerate(seen))
        for _, index, track in sorted(pairs, key=lambda pair: pair[0]):
            if index in unexplained and track in expected:
                del expected[track]
                track.correct(unexplained.pop(index)[1], time)
        for track, guess in expected.items():
            track.misses += in_view(guess)
        self.tracks = [track for track in self.tracks if track.misses < _MISSES]
        self.tracks += [BallTrack(colour, place, time) for colour, place in unexplained.values()]

    def nearest(self, colour: str, place: complex, within: float) -> BallTrack | None:
        near = (t for t in self.tracks if t.colour == colour and abs(t.place - place) <= within)
        return min(near, key=lambda track: abs(track.place - place), default=None)


@dataclass(eq=False)
class SiloSighting:
    place: complex
    contents: tuple[str, ...]
    seen_at: float


class SiloMemory:
    def __init__(self) -> None:
        self.sightings: list[SiloSighting] = []

    def update(self, place: complex, contents: tuple[str, ...], time: float) -> None:
        if known := self.at(place):
            known.place += _POSITION_GAIN * (place - known.place)
            known.contents, known.seen_at = contents, time
        else:
            self.sightings.append(SiloSighting(place, contents, time))

    def at(self, place: complex) -> SiloSighting | None:
        """The latest sighting of the silo that stands about there."""
        near = (sighting for sighting in self.sightings if abs(sighting.place - place) < _SAME_SILO)
        return max(near, key=lambda sighting: sighting.seen_at, default=None)
