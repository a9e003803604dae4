import json

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from missiontree import InputError
from missiontree.cli import make_app
from missiontree.skills.arm.kinematics import HOME


def invoke(*arguments):
    return CliRunner().invoke(make_app(), list(map(str, arguments)), catch_exceptions=False)


def pixels_of(path, colour):
    return (np.array(Image.open(path).convert("RGB")) == colour).all(axis=2).sum()


@pytest.mark.long
def test_a_path_is_saved_and_drawn_in_the_workspace(tmp_path):
    out, plot = tmp_path / "path.json", tmp_path / "workspace.png"
    points = "--to", "0.25,0,-100 mm", "--to", "[0.2, 0.1, -0.1]"
    assert invoke("workspace", *points, "--straight", "--out", out, "--plot", plot).exit_code == 0
    first, *_, last = json.loads(out.read_text())["points"]
    assert (first["t"], first["joints"]) == (0, pytest.approx(HOME, abs=1e-6))
    assert last["tip"] == pytest.approx([0.2, 0.1, -0.1])
    assert pixels_of(plot, (0x86, 0xEF, 0xAC)) > 10_000


def test_an_unreachable_point_is_explained_and_nothing_is_saved(tmp_path):
    result = invoke(
        "workspace", "--to", "0.25,0,-0.1", "--to", "0.25,0,-0.2", "--out", tmp_path / "path.json"
    )
    assert result.exit_code == 1
    assert "would hit the floor or desk" in result.output
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "at least one point"),
        (["--to", "1,2"], "write X,Y,Z"),
        (["--to", "0,0,1 deg"], "wrong unit"),
        (["--to", "0,0,0", "--robot", "rover"], "has no arm"),
        (["--plot", "picture.txt"], "picture format"),
    ],
)
def test_bad_input(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        invoke("workspace", *arguments)


@pytest.mark.parametrize("robot", ["roarm_desk", "mobile_manipulator"])
def test_a_run_plot_shows_the_path_of_the_tip(write, tmp_path, robot):
    mission = write("swing.yaml", f"robot: {robot}\ntree: {{move_joints: [2, 0, 1.2, 0, 0]}}")
    assert invoke("run", mission, "--plot", tmp_path / "run.png").exit_code == 0
    assert pixels_of(tmp_path / "run.png", (0x1D, 0x4E, 0xD8)) > 100


def test_a_run_plot_marks_the_surfaces_the_grasp_and_the_release(write, tmp_path):
    tree = "tree: {sequence: [pick: {position: [0.16, 0.24, -0.106]}, place: tray]}"
    mission = write("move.yaml", f"robot: roarm_desk\nworld: desk\n{tree}")
    assert invoke("run", mission, "--plot", tmp_path / "run.png").exit_code == 0
    for colour in ((0xEC, 0xDC, 0xBC), (0xB4, 0x53, 0x09), (0x7C, 0x3A, 0xED)):
        assert pixels_of(tmp_path / "run.png", colour) > 200
