import codecs

import pytest

from missiontree.runtime.file_watch import FileWatch
from tests.view.web.served import eventually


def edit(run, old, new, **order):
    source = run.request("/api/source")[1]
    assert old in source["text"]
    text = source["text"].replace(old, new)
    return run.request("/api/edit", {"text": text, "revision": source["revision"], **order})


def test_applying_swaps_the_tree_and_keeps_progress_blackboard_and_file(run, mission):
    before = mission.read_bytes()
    assert edit(run, "name: rest", "name: doze", apply=True)[0] == 200
    eventually(lambda: "doze" in run.nodes())
    assert run.running("spin")
    assert run.state()["now"]["board"] == {"laps": "7"}
    assert [
        event.node.name for frame in run.frames for event in frame.events if hasattr(event, "node")
    ].count("spin") == 1
    assert mission.read_bytes() == before
    assert run.request("/api/source")[1]["saved"] is False


def test_typing_only_checks(run):
    assert edit(run, "name: rest", "name: doze") == (200, {"problems": []})
    assert run.session.mission.tree.children[-1].name == "rest"


@pytest.mark.parametrize(
    ("old", "new", "line", "complaint"),
    [("- wait:", "- wiat:", 7, "did you mean 'wait'"), ("rover", "jackal", 2, "cannot change during a run")],
)
def test_a_faulty_edit_names_its_line_and_changes_nothing(run, mission, old, new, line, complaint):
    before, running = mission.read_bytes(), run.session.mission
    status, answer = edit(run, old, new, apply=True, save=True)
    (problem,) = answer["problems"]
    assert (status, problem["line"]) == (400, line)
    assert complaint in problem["text"]
    assert mission.read_bytes() == before
    assert run.session.mission is running


@pytest.mark.parametrize(("mark", "encoding"), [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")])
def test_saving_keeps_comments_line_ends_and_encoding(serve, mission, mark, encoding):
    text = mission.read_text().replace("\n", "\r\n")
    mission.write_bytes(mark + text.encode(encoding))
    assert edit(serve(mission), "name: rest", "name: 休む", save=True)[0] == 200
    assert mission.read_bytes() == mark + text.replace("name: rest", "name: 休む").encode(encoding)
    assert [path.name for path in mission.parent.iterdir()] == [mission.name]


def test_saving_refuses_to_overwrite_a_newer_file(run, mission):
    newer = mission.read_text() + "# from another editor\n"
    mission.write_text(newer)
    assert edit(run, "name: rest", "name: doze", save=True)[0] == 409
    assert mission.read_text() == newer
    assert run.session.mission.tree.children[-1].name == "rest"
    fresh = run.request("/api/source?disk")[1]
    order = {"text": fresh["text"] + "# and mine\n", "revision": fresh["revision"], "save": True}
    assert run.request("/api/edit", order)[0] == 200
    assert mission.read_text() == newer + "# and mine\n"


def test_a_bundled_mission_is_never_written(serve):
    run = serve("patrol")
    before = run.session.mission.file.path.read_bytes()
    status, answer = edit(run, "version: 1", "version: 1  # mine", save=True)
    assert (status, run.session.mission.file.path.read_bytes()) == (400, before)
    assert "read-only" in answer["problems"][0]["text"]


def test_watching_applies_a_saved_file_and_reports_a_faulty_one(serve, mission):
    run, text = serve(mission, observers=[FileWatch()]), mission.read_text()
    mission.write_text(text.replace("- wait:", "- wiat:"))
    eventually(lambda: any("not applied" in event["text"] for event in run.state()["history"]["events"]))
    assert run.nodes()["rest"]["kind"] == "wait"
    # Many editors save by renaming a new file over the old one.
    (saved := mission.with_suffix(".new")).write_text(text.replace("name: rest", "name: doze"))
    saved.replace(mission)
    eventually(lambda: "doze" in run.nodes())
    assert run.running("spin")
