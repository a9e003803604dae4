import io
import re
from dataclasses import replace

from rich.console import Console

from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.view.own_steps import OwnSteps
from missiontree.view.summary import summary
from missiontree.view.terminal import TerminalView
from missiontree.view.terminal_tree import tree_rows


def test_piped_lines_tell_nameless_nodes_apart(write):
    mission = write("m.yaml", "tree:\n  sequence:\n    - sequence:\n        - succeed")
    pipe = io.StringIO()
    prepare(load_mission(Request(mission)), RunOptions(), [TerminalView(Console(file=pipe))]).run()
    assert pipe.getvalue().splitlines() == [
        "    0.00  success    succeed",
        "    0.00  success   sequence at m.yaml:3",
        "    0.00  success  sequence at m.yaml:2",
    ]


def test_the_summary_rounds_to_millimetres_and_spares_a_desk_arm_the_drive(write):
    mission = write("m.yaml", "robot: roarm_desk\ntree: succeed")
    result = prepare(load_mission(Request(mission)), RunOptions()).run()
    result.truth["objects"] = {"can": [0.20049, -9.75e-05, 0.0]}
    assert summary("m", result).splitlines()[1:] == ["simulated: 0 collisions", "objects: {can: [0.2, 0, 0]}"]


def test_the_summary_repeats_a_belief_only_where_the_truth_differs(write):
    result = prepare(
        load_mission(Request(write("m.yaml", "robot: roarm_desk\ntree: succeed"))), RunOptions()
    ).run()
    result = replace(result, report={"silos": 2, "score": 60}, truth={"silos": 2, "score": 30})
    assert summary("m", result).splitlines()[1:] == ["silos: 2", "score: 60", "true score: 30"]


LIBRARY = "subtrees:\n  haul:\n    tree: {sequence: [succeed, wait: 1, fail: jammed]}"
GUARDED = """
    include: [lib.yaml]
    params: {n: 1}
    tree:
      reactive_sequence:
        - condition: $n > 0
        - sequence: [%s wait: 0.5, haul]
"""


def guarded_session(write, observers=(), padding=""):
    write("lib.yaml", LIBRARY)
    return prepare(load_mission(Request(write("m.yaml", GUARDED % padding))), RunOptions(), observers)


def test_a_library_subtree_is_one_row_and_the_guard_stays_in_view(write):
    session = guarded_session(write, padding="succeed, " * 20)
    session.open()
    for _ in range(20):
        session.step()
    rows = [row.plain.lstrip("│├└ ") for row in tree_rows(session.root, OwnSteps(session), 5)]
    session.close()
    assert [row.split("  ")[0] for row in rows] == [
        "▶ reactive_sequence", "✓ condition $n > 0", "▶ sequence", "✓ wait", "▶ haul",
    ]  # fmt: skip
    assert rows[-1] == "▶ haul  1 s"  # what its running step has to say


def test_brief_tells_the_users_steps_and_a_failure_leads_with_their_line(write, tmp_path):
    pipe = io.StringIO()
    result = guarded_session(write, [TerminalView(Console(file=pipe), brief=True)]).run()
    assert pipe.getvalue().splitlines() == [
        "    0.00  success     0.5 s  wait 0.5",
        "    0.50  failure     1.0 s  haul (jammed)",
    ]
    lead, *chain = summary("m", result).replace(f"{tmp_path}/", "").splitlines()[1:4]
    assert re.fullmatch(r"m.yaml:\d+:\d+: haul: jammed", lead)
    assert [line.split(":")[0] for line in chain] == ["  in haul at m.yaml", "  to fail at lib.yaml"]
    failure = result.to_dict()["failure"]
    assert (failure["node"], [step["node"] for step in failure["chain"]]) == ("fail", ["haul", "fail"])
