import gzip

import pytest

from missiontree.core.geometry import STOP
from missiontree.testing import assert_replays
from tests.support import BenchDriver
from tests.view.web.served import eventually


def paused(run):
    return run.state()["run"]["controls"]["paused"]


def test_a_late_page_gets_the_whole_state_even_after_the_end(serve, write):
    run = serve(write("m.yaml", "tree: {sequence: [{set: {a: 2}}, {log: hello}, {fail: {name: oops}}]}"))
    ending = eventually(lambda: run.state()["run"]["ending"])
    assert (ending["status"], ending["failure"]["node"]) == ("failure", "oops")
    state = run.state()
    assert (state["now"]["statuses"], state["now"]["board"]) == ("FSSF", {"a": "2"})
    assert "hello" in [event["text"] for event in state["history"]["events"]]
    assert run.state(f"cursor={state['history']['cursor']}")["history"]["events"] == []
    assert run.control("pause")[0] == 400


def test_the_scene_has_the_map_the_scan_the_plan_and_the_arm(serve):
    run = serve("deliver")
    now = eventually(lambda: "path" in (now := run.state()["now"])["scene"] and now)
    assert all(now["scene"][part] for part in ("pose", "scan", "particles", "path", "arm"))
    cells = gzip.decompress(run.request(f"/api/map/{now['map']['version']}")[1])
    assert cells == run.session.context.map.cells.tobytes()


def test_a_port_is_shown_as_it_was_written(serve, write):
    steps = """
        - sequence: [succeed, wait: $pause]
        - drive: {seconds: $pause * 2, vx: 0}
        - timeout:
            seconds: max($pause, 3)  # a comment
            do: succeed"""
    nodes = serve(write("m.yaml", "params: {pause: 1}\ntree:\n    sequence:" + steps)).nodes()
    written = [
        next(port["written"] for port in nodes[name]["ports"] if port["name"] == "seconds")
        for name in ("wait", "drive", "timeout")
    ]
    assert written == ["$pause", "$pause * 2", "max($pause, 3)"]


def test_step_runs_one_tick_and_resume_goes_on(run):
    assert run.control("pause")[0] == 200
    ticks = len(run.frames)
    run.control("step")
    eventually(lambda: paused(run) and len(run.frames) > ticks)
    run.control("pause")  # taken up only after any tick that was under way
    assert len(run.frames) == ticks + 1
    run.control("resume")
    eventually(lambda: len(run.frames) > ticks + 3)


def test_a_breakpoint_pauses_as_its_node_starts(serve, write):
    run = serve(
        write(
            "m.yaml",
            "tree: {repeat: {times: forever, do: {sequence: [{wait: 0.2}, {drive: {vx: 0.1, seconds: 1}}]}}}",
        )
    )
    node = run.nodes()["drive"]["id"]
    run.control("breakpoint", node=node, on=True)
    eventually(lambda: paused(run))
    assert run.state()["run"]["controls"]["stoppedAt"] == node
    eventually(lambda: run.running("drive"))
    run.control("breakpoint", node=node, on=False)
    run.control("resume")
    ticks = len(run.frames)
    run.control("speed", value=20)
    eventually(lambda: len(run.frames) > ticks + 60)


def test_a_real_base_stands_at_a_breakpoint_and_in_a_pause_and_the_run_replays(serve, write, tmp_path):
    steps = "[{wait: 0.5}, {drive: {vx: 0.1, seconds: 0.5}}]"
    mission = write("m.yaml", f"tree: {{repeat: {{times: forever, do: {{sequence: {steps}}}}}}}")
    run = serve(mission, ["base=bench"], [BenchDriver], record=tmp_path / "run.mcap")
    run.control("breakpoint", node=run.nodes()["drive"]["id"], on=True)
    eventually(lambda: sum(frame.paused for frame in run.frames) > 2)
    first = next(frame.number for frame in run.frames if frame.paused)
    assert {frame.commands.base for frame in run.frames[first - 1 :]} == {STOP}

    run.control("step")
    eventually(lambda: any(frame.commands.base != STOP for frame in run.frames[first:]))
    eventually(lambda: run.frames[-1].paused and run.frames[-1].commands.base == STOP)
    run.stop()
    assert_replays(tmp_path / "run.mcap", plugins=[BenchDriver])


def test_stop_ends_the_mission_even_while_it_is_paused(run):
    eventually(lambda: run.frames[-1].commands.base != STOP)
    run.control("pause")
    run.stop()
    assert (run.result.status, run.result.reason) == ("interrupted", "stopped")


def test_an_injected_fault_reaches_the_simulator(run):
    assert run.control("fault", kind="lidar_dropout", seconds=60)[0] == 200
    eventually(lambda: run.state()["now"]["links"]["lidar"][0] != "up")
    eventually(lambda: run.frames[-1].commands.base == STOP)


def test_a_tuned_gain_is_used_and_recorded(serve, tmp_path):
    run = serve("goto", record=tmp_path / "run.mcap")
    setting = next(name for name in run.state()["now"]["settings"] if ".pid." in name)
    value = run.state()["now"]["settings"][setting] * 1.5
    assert run.control("tune", setting=setting, value=value)[0] == 200
    eventually(lambda: run.state()["now"]["settings"][setting] == value)
    run.control("speed", value=100)
    eventually(lambda: run.result)
    assert_replays(tmp_path / "run.mcap")


@pytest.mark.parametrize(
    ("order", "complaint"),
    [
        ({"action": "puase"}, "did you mean 'pause'"),
        ({"action": "speed", "value": "nan"}, "finite"),
        ({"action": "speed", "value": 0}, "from 0.1"),
        ({"action": "breakpoint", "node": "9.9"}, "no node"),
        ({"action": "fault", "kind": "gremlins"}, "gremlins"),
        ({"action": "tune", "setting": "base.max_speed", "value": 9}, "base.max_speed"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(run, order, complaint):
    status, answer = run.request("/api/control", order)
    assert status == 400
    assert complaint in str(answer["problems"][0].values())
    assert run.running("spin")
