"""A run with a real camera driver: its page, its teaching, and what its recording and its state file hold."""

import json
import subprocess
import sys
from contextlib import ExitStack

import cv2
import numpy as np
import pytest

from missiontree.language.load import Request, load_robot
from missiontree.runtime.recording.reader import Recording
from tests.drivers.camera.scenes import write_desk
from tests.support import ENVIRONMENT
from tests.view.web.served import Served, eventually

ON_THE_BALL = [[0.75, 0.75], [0.76, 0.73]]
REPLAY = """
import json, sys
sys.modules["cv2"] = None
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.comparison import compare
from missiontree.runtime.replay.player import Edits, Player
from missiontree.view.web.snapshot_store import SnapshotStore
page = SnapshotStore()
with Player(Recording(sys.argv[1]), Edits(), [page]) as player:
    matches = compare(player).matches
camera = json.loads(page.snapshot(page.span[1]))["camera"]
print(json.dumps([matches, camera["boxes"][0][0], page.picture(camera["picture"]).hex()]))
"""


@pytest.fixture
def desk(tmp_path):
    with ExitStack() as stack:
        mission = write_desk(tmp_path)
        request = Request(mission, connect=[f"camera=opencv:{tmp_path / 'pictures'}"])
        yield stack.enter_context(
            Served(request, speed=None, record=tmp_path / "r.mcap", state=tmp_path / "s.json")
        )


def camera_of(run):
    return eventually(lambda: run.state()["now"]["camera"])


def teach(run, **order):
    return run.request("/api/colours", {"picture": camera_of(run)["picture"], "clicks": ON_THE_BALL, **order})


def test_the_picture_is_served_recorded_and_replayed_without_opencv_and_is_not_in_the_state(desk, tmp_path):
    camera = eventually(lambda: (shown := camera_of(desk))["picture"] >= 2 and shown)
    assert (camera["size"], camera["boxes"][0][0], camera["seen"][0][0]) == ([640, 480], "crate", "crate")
    status, jpeg = desk.request(f"/api/picture/{camera['picture']}")
    assert (status, cv2.imdecode(np.frombuffer(jpeg, np.uint8), 1).shape) == (200, (360, 480, 3))
    assert desk.request("/api/picture/0", Authorization=None)[0] == 403
    assert desk.request("/api/picture/99999")[0] == 404
    desk.stop()

    recorded = [observation.detections for observation, _ in Recording(tmp_path / "r.mcap").ticks()]
    assert [(r, r.preview) for r in recorded] == [
        (f.raw.detections, f.raw.detections.preview) for f in desk.frames
    ]
    assert not any(frame.observation.detections.preview for frame in desk.frames)
    assert (tmp_path / "s.json").stat().st_size < len(jpeg)
    command = [sys.executable, "-c", REPLAY, tmp_path / "r.mcap"]
    replayed = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, check=True)
    assert json.loads(replayed.stdout) == [True, "crate", jpeg.hex()]


def test_a_clicked_colour_is_written_only_when_asked_and_the_comments_stay(desk, tmp_path):
    file = tmp_path / "robot.yaml"
    before = file.read_text()
    low, high = teach(desk)[1]["colour"]["hue"]
    assert (low < 30 < high < 60, file.read_text()) == (True, before)
    for name in ("red_ball", "team: ball"):
        assert teach(desk, name=name, save=True)[0] == 200
        assert load_robot(file).camera.detectors[1].colours.names[name].hue == (low, high)
    assert load_robot(file).camera.detectors[1].colours.names["red_ball"].colour == "red"
    assert [line[line.index("#") :] for line in file.read_text().splitlines() if "#" in line] == [
        "# printed",
        "# ours",
    ]


def test_a_bad_lesson_changes_nothing(desk, tmp_path):
    before = (tmp_path / "robot.yaml").read_text()
    for order, text in [
        ({"clicks": []}, "1 to 100"),
        ({"clicks": [[2, 0]]}, "from 0 to 1"),
        ({"clicks": [[0.05, 0.05]]}, "colour"),
        ({"picture": 99999}, "no longer kept"),
        ({"name": " "}, "is called"),
    ]:
        status, answer = teach(desk, **{"name": "a", "save": True, **order})
        assert (status, text in answer["problems"][0]["text"]) == (400, True), answer
    order = {"picture": 0, "clicks": ON_THE_BALL, "name": "a", "save": True}
    assert desk.request("/api/colours", order, Authorization=None)[0] == 403
    assert (tmp_path / "robot.yaml").read_text() == before
