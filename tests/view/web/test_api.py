"""/v1, `missiontree send`, answers on standard input, and the editor of places."""

import json
import os
import stat

import pytest
from typer.testing import CliRunner

from missiontree import InputError
from missiontree.cli import make_app
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.view.prompt import TerminalAnswers
from missiontree.view.web.site_editor import SiteEditor
from missiontree.view.web.tokens import lasting_token
from tests.view.web.served import eventually

ROBOT = "base: {footprint: {radius: 0.2}}\nbattery: {charge: 0.5}"
MISSION = """
robot: robot.yaml
world: world.yaml
orders: {fields: {to: pose, note: {default: ""}}}
tree:
  repeat:
    times: forever
    do:
      always_succeed:
        sequence:
          - next_order
          - ask: {question: Is $order.note here, choices: [yes, no], answer: $answer}
          - condition: $answer == 'yes' and distance($order.to, 'lab') < 9
"""
WORLD = """\
# The ground floor
bounds: [-5, -5, 5, 5]
places:
  lab: [1, 200 cm, 90 deg]   # by the window
  # Upstairs one day
  store: {x: 3, y: 3}
  old: [0, 1]
zones:
  # Never!
  - name: stairs
    keep_out: true
    polygon:
    - [3, 0]   # top step
    - [4, 0]
    - [4, 1]
  - {name: gone, speed_limit: 0.3, polygon: [[0, 4], [1, 4], [1, 3]]}
# The end
"""


@pytest.fixture
def mission(write):
    write("robot.yaml", ROBOT), write("world.yaml", WORLD)
    return write("mission.yaml", MISSION)


def test_an_order_from_sending_to_its_end(run):
    def send(*words):
        result = CliRunner().invoke(
            make_app("send"), ["send", "--to", f"127.0.0.1:{run.port}/?token={run.token}", *words]
        )
        return result.output.strip() or str(result.exception)

    text = "<b>$answer ${x}</b> 007"
    order = {"id": "a", "fields": {"to": "lab", "note": text}}
    assert run.request("/v1/orders", order, Authorization=None)[0] == 403
    assert run.request(f"/v1/questions/{'1' * 5000}", {"answer": "yes"})[0] == 404
    assert run.request("/v1/orders", order, Origin="http://example.test")[0] == 403
    assert [run.request("/v1/orders", order)[0] for _ in range(2)] == [201, 200]
    assert run.request("/v1/orders", order | {"priority": 1})[0] == 409
    assert run.request("/v1/orders", b" " * 5000)[1]["error"] == "too_large"
    assert run.request("/v1/nothing")[1]["error"] == run.request("/v1/orders/b")[1]["error"] == "not_found"
    assert send("to=1,2,90 deg", "note=007", "--id", "b").endswith("note=007) waiting")
    assert "did you mean 'lab'?" in send("to=lbb")

    (question,) = eventually(lambda: run.request("/v1/status")[1]["questions"])
    assert (question["text"], question["order"]) == (f"Is {text} here", "a")
    assert "choose from yes, no" in send("--answer", "maybe")
    assert send("--answer", "YES") == "question 1: yes"
    assert run.request("/v1/questions/1", {"answer": "no"})[0] == 404
    eventually(lambda: run.request("/v1/orders/b")[1]["status"] == "active")
    assert send("--cancel", "b").endswith("cancelled")
    eventually(lambda: not run.request("/v1/questions")[1]["questions"])
    listed = json.loads(send("--json"))["orders"]
    assert [(each["id"], each["status"]) for each in listed] == [("b", "cancelled"), ("a", "done")]
    assert run.request("/v1/orders?status=done")[1]["orders"] == listed[1:]

    run.request("/v1/stop", {})
    eventually(lambda: run.result)
    assert run.request("/v1/orders", order | {"id": "c"})[0] == 503


def test_a_token_outlasts_a_restart(tmp_path):
    path = tmp_path / "token"
    assert lasting_token(path) == lasting_token(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    path.write_text("short")
    with pytest.raises(InputError, match="16 to 200"):
        lasting_token(path)


def test_lines_on_standard_input_answer_in_turn(mission, write, monkeypatch):
    ask = "ask: {question: which, choices: [a, b], answer: $%s}"
    path = write("m.yaml", f"robot: robot.yaml\ntree: {{sequence: [{ask % 'x'}, {ask % 'y'}, {ask % 'z'}]}}")
    reading, writing = os.pipe()
    os.write(writing, b"B\r\nneither\na")
    os.close(writing)
    with os.fdopen(reading) as typed:
        monkeypatch.setattr("sys.stdin", typed)
        result = prepare(load_mission(Request(path)), RunOptions(), [TerminalAnswers()]).run()
    assert (result.blackboard, result.reason) == ({"x": "b", "y": "a"}, "no_answer")


def edited(editor):
    site = json.loads(json.dumps(editor.source()))
    site["zones"] = [zone | {"was": index} for index, zone in enumerate(site["zones"])]
    return site


@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_saving_places_and_zones_keeps_the_rest_of_the_file(mission, tmp_path, line_end, encoding):
    path = tmp_path / "world.yaml"
    path.write_bytes(WORLD.replace("\n", line_end).encode(encoding))
    editor = SiteEditor(load_mission(Request(mission)))
    site = edited(editor)
    site["places"][0]["pose"][0] = 1.5
    site["places"][2] = {"name": "no: #1", "pose": [0, -1]}
    site["zones"][0]["polygon"][0][1] = -0.25
    site["zones"][1] = {"name": "hall", "speed_limit": 0.5, "polygon": [[0, 0], [1, 0], [1, 1]]}
    assert editor.save(site)["inForce"] is False
    expected = WORLD.replace("[1, 200", "[1.5, 200").replace("[3, 0]", "[3, -0.25]")
    expected = expected.replace("old: [0, 1]", "'no: #1': [0, -1]")
    expected = expected.replace("gone, speed_limit: 0.3", "hall, speed_limit: 0.5")
    expected = expected.replace("[[0, 4], [1, 4], [1, 3]]", "[[0, 0], [1, 0], [1, 1]]")
    assert path.read_bytes() == expected.replace("\n", line_end).encode(encoding)
    with pytest.raises(InputError, match="changed on disk"):
        editor.save(site)


@pytest.mark.parametrize(
    "world",
    [
        "{bounds: [-5, -5, 5, 5], places: {a: [0, 0], lab: [1, 1], b: [2, 2]}}",
        "bounds: [-5, -5, 5, 5]\nplaces: {lab: [1, 1]}\nzones:\n",
    ],
)
def test_other_layouts_take_a_first_zone_and_lose_it_again(mission, write, world):
    write("world.yaml", world)
    editor = SiteEditor(load_mission(Request(mission)))
    zone = {"name": "z", "keep_out": True, "polygon": [[3, 3], [4, 3], [4, 4]]}
    saved = editor.save(
        edited(editor) | {"places": [{"name": "lab", "pose": [1, 1, 0]}], "zones": [zone, zone]}
    )
    assert (saved["places"], len(saved["zones"])) == ([{"name": "lab", "pose": [1, 1, 0]}], 2)
    assert editor.save(edited(editor) | {"zones": []})["zones"] == []


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"places": [{"name": "store", "pose": [0, 0]}]}, "unknown place 'lab'"),
        ({"places": [{"name": "lab", "pose": [0, 0]}] * 2}, "a name of its own"),
        ({"zones": [{"polygon": [[0, 0], [1, 0], [1, 1]]}]}, "needs 'keep_out: true' or a 'speed_limit'"),
        ({"zones": 1}, "needs 'places'"),
    ],
)
def test_an_edit_that_would_break_the_world_or_the_mission_is_not_saved(mission, tmp_path, change, complaint):
    editor = SiteEditor(load_mission(Request(mission)))
    with pytest.raises(InputError, match=complaint):
        editor.save(edited(editor) | change)
    assert (tmp_path / "world.yaml").read_text() == WORLD
