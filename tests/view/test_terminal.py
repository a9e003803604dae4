import io

from rich.console import Console

from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.view.summary import summary
from missiontree.view.terminal import TerminalView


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
