import json
import shlex
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from missiontree import InputError
from missiontree.cli import make_app
from missiontree.cli._options import parse_value
from missiontree.language.load import Request
from missiontree.simulation.faults.effects import KINDS
from missiontree.tools.stress.plan import Case, Plan
from missiontree.tools.stress.report import wilson_interval
from missiontree.tools.stress.subject import Subject, fault_kinds, load_simulated
from missiontree.tools.stress.trial import try_case
from tests.support import cli

MISSION = """
robot: bench.yaml
params: {pause: 1}
tree:
  sequence:
    - timeout: {seconds: 2.5, do: {wait: $pause}}
    - fallback: [succeed, sequence: {name: plan B, children: [log: never]}]
    - condition: {name: charged <&>, expression: $robot.battery > 0.5}
"""
# No test may open this port, which does not exist: a rehearsal is simulated whatever the file connects.
BENCH = "base: {footprint: {radius: 0.2}}\nbattery: {}\nconnections: {base: 'stm32:no-such-port'}"
PLAN = ["--runs", "12", "--vary", "pause=1..3", "--fault", "latency", "--fault", "low_battery@0|9", "--json"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stress")
    (folder / "my mission.yaml").write_text(MISSION)
    (folder / "bench.yaml").write_text(BENCH)
    return folder


@pytest.fixture(scope="module")
def local(folder):
    return cli("stress", "my mission.yaml", *PLAN, "--junit", "out.xml", cwd=folder)


@pytest.fixture
def here(folder, monkeypatch):
    """Runs a command in this process."""
    monkeypatch.chdir(folder)
    return lambda *arguments: CliRunner().invoke(make_app(), arguments)


def test_failures_are_grouped_and_shrunk_to_a_line_that_reproduces_them(local, here):
    report = json.loads(local.stdout)
    assert (local.returncode, report["runs"]) == (1, 12)
    assert 0 < report["successes"] == 12 - sum(failure["count"] for failure in report["failures"])
    assert {(f["node"], f["reason"]): f["faults"] for f in report["failures"]} == {
        ("timeout", "timeout"): [],
        ("charged <&>", "condition_false"): ["low_battery@0"],
    }
    for failure in report["failures"]:
        again = here(*shlex.split(failure["reproduce"])[1:], "--json")
        assert json.loads(again.stdout)["reason"] == failure["reason"]


def test_the_report_has_times_unvisited_branches_and_junit(local, folder):
    report = json.loads(local.stdout)
    assert (
        1
        <= report["mission_time"]["min"]
        <= report["mission_time"]["p50"]
        <= report["mission_time"]["max"]
        <= 2
    )
    assert [branch["node"] for branch in report["never_ran"]] == ["plan B"]
    suite = ElementTree.parse(folder / "out.xml").find("testsuite")
    assert (len(suite), len(suite.findall("testcase/failure"))) == (12, 12 - report["successes"])


@pytest.mark.long
def test_a_dask_cluster_gives_the_same_report(local, here):
    import distributed

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, processes=False, **options) as cluster:
        remote = here("stress", "my mission.yaml", *PLAN, "--scheduler", cluster.scheduler_address)
    assert json.loads(remote.stdout) == json.loads(local.stdout)


def test_an_endless_run_fails_and_a_lower_bar_lets_ci_pass(here):
    limits = ["--time-limit", "0.5", "--min-success", "0", "--jobs", "1"]
    done = here("stress", "my mission.yaml", "--runs", "2", *limits)
    assert done.exit_code == 0
    assert "0 of 2 runs succeeded" in done.stdout
    assert "wait: time_limit" in done.stdout


def test_a_rehearsal_saves_no_map(write, tmp_path):
    mission = write("m.yaml", f"world: depot\ntree: {{save_map: '{tmp_path / 'map.yaml'}'}}")
    assert try_case(Subject.of(load_simulated(Request(mission)), 60), Case(0)).status == "success"
    assert [*tmp_path.iterdir()] == [mission]


def cases(vary=(), faults=(), runs=60, first_seed=0):
    return Plan(
        runs, first_seed, vary, faults, fault_kinds(load_simulated(Request("goto", "rover"))), parse_value
    ).cases(30.0)


def test_patterns_cover_their_ranges_and_depend_on_the_seed_alone():
    vary, faults = ["n=1..3", "goal=[-2.0..-1, 5] | [9, 0..90 deg]"], ["any", "latency@2+forever"]
    drawn = cases(vary, faults)
    assert drawn[40] == cases(vary, faults, runs=1, first_seed=40)[0]
    assert {case.params["n"] for case in drawn} == {1, 2, 3}
    assert all(x == 9 or (-2 <= x <= -1 and y == 5) for x, y in (case.params["goal"] for case in drawn))
    kinds = {case.faults[0].partition("@")[0] for case in drawn}
    assert kinds == set(KINDS) - {"grasp_slip"}  # the rover has no gripper
    assert {case.faults[1] for case in drawn} == {"latency@2+forever"}
    times = [[float(part) for part in case.faults[0].partition("@")[2].split("+")] for case in drawn]
    assert all(0 <= time <= 30 and 1 <= duration <= 5 for time, duration in times)
    assert max(times)[0] > 25


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        ({"vary": ["n"]}, "write KEY="),
        ({"vary": ["n=3..1"]}, "lower number"),
        ({"faults": ["kidnp"]}, "kidnap"),
    ],
)
def test_a_wrong_pattern_is_refused(plan, complaint):
    with pytest.raises(InputError, match=complaint):
        cases(**plan)


@pytest.mark.parametrize(("successes", "runs"), [(0, 10), (95, 100), (20, 20)])
def test_the_interval_ends_where_the_rate_is_two_standard_errors_away(successes, runs):
    low, high = wilson_interval(successes, runs)
    assert low <= successes / runs <= high
    assert low < high
    for end in (low, high):
        assert abs(successes / runs - end) == pytest.approx(1.96 * (end * (1 - end) / runs) ** 0.5, abs=1e-4)


def test_a_failure_in_a_library_is_told_by_the_users_own_line(write):
    write("lib.yaml", "subtrees: {jam: {tree: {fail: jammed}}}")
    text = (
        "include: [lib.yaml]\nparams: {n: 0}\ntree:\n  fallback:\n    - sequence: [condition: $n == 0, jam]"
    )
    mission = write("m.yaml", text)
    ran = CliRunner().invoke(make_app("stress"), ["stress", str(mission), "--runs", "1", "--jobs", "1"])
    line = next(line for line in ran.stdout.splitlines() if "run failed" in line)
    assert (
        line.index("m.yaml:5:") < line.index("jam: ") < line.index("(in fail at") < line.index("lib.yaml:1:")
    )
