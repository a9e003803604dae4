from dataclasses import replace

import pytest

from missiontree.config.robot import Robot
from missiontree.core.observation import Detection, Detections, Observation, PictureBox
from missiontree.safety.gate import SafetyGate

SEEN = Detections(1.0, (Detection("ball", 1, 0),), (PictureBox("ball", (1, 2, 3, 4)),), (640, 480))


@pytest.fixture
def clean():
    gate = SafetyGate(Robot(), ["camera"])
    return lambda time, reading, **links: gate.clean(Observation(time, detections=reading, links=links))


def test_behaviours_get_no_picture_and_the_same_reading_each_tick(clean):
    reading = replace(SEEN, preview=b"jpeg")
    first = clean(1.1, reading).detections
    assert (first, first.preview) == (SEEN, b"")
    assert clean(1.2, reading).detections is first


def test_a_fault_is_a_named_link_fault_and_no_new_look(clean):
    clean(1.0, SEEN)
    dark = clean(1.1, Detections(1.1, (), fault="is dark"))
    assert dark.detections == Detections(1.0, ())
    assert (dark.links["camera"], dark.flaws["detections"].text) == ("stale", "is dark")
    again = clean(1.2, replace(SEEN, stamp=1.2))
    assert (again.detections.seen, again.link_is_up("camera"), again.flaws) == (SEEN.seen, True, {})


def test_a_camera_that_never_worked_has_no_reading(clean):
    assert clean(0.0, Detections(0.0, (), fault="is dark")).detections is None


def test_what_came_over_a_link_that_is_down_is_not_seen(clean):
    lost = clean(1.1, SEEN, camera="reconnecting")
    assert (lost.detections.seen, lost.links["camera"]) == ((), "reconnecting")


def test_an_old_picture_expires_but_a_detector_may_report_only_changes(clean):
    assert clean(2.9, SEEN).detections.seen
    old = clean(3.1, SEEN)
    assert (old.detections.seen, old.flaws["detections"].text) == ((), "has shown nothing newer than 2 s")
    assert clean(9.0, Detections(1.0, SEEN.seen)).detections.seen
