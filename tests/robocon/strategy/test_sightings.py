import numpy as np
import pytest

from missiontree.robocon.strategy.sightings import BallTracker, SiloMemory


def test_a_rolling_ball_keeps_its_track_through_noise_and_misses():
    tracker, rng = BallTracker(), np.random.default_rng(0)
    for frame in range(20):
        place = 0.08 * frame + complex(*rng.normal(0, 0.01, 2))
        tracker.update([] if frame % 7 == 6 else [("blue", place)], frame / 10, lambda place: True)
    (track,) = tracker.tracks
    assert track.velocity == pytest.approx(0.8, abs=0.1)
    assert track.place_at(2.0) == pytest.approx(1.6, abs=0.03)


def test_a_ball_is_forgotten_only_where_the_camera_looks():
    tracker = BallTracker()
    tracker.update([("blue", 1 + 0j), ("blue", -1 + 0j)], 0.0, lambda place: True)
    for frame in range(1, 10):
        tracker.update([], frame / 10, lambda place: place.real > 0)
    assert [track.place for track in tracker.tracks] == [-1]


def test_neighbouring_silos_are_kept_apart():
    memory = SiloMemory()
    memory.update(0j, ("red",), 0.0)
    memory.update(0.75j, (), 0.0)
    memory.update(0.1 + 0j, ("red", "blue"), 1.0)
    assert [memory.at(place).contents for place in (0j, 0.75j)] == [("red", "blue"), ()]
    assert memory.at(1.5j) is None
