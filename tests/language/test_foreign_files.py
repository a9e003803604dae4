"""Nav2's and ROS 1's files, as projects really have them."""

import numpy as np
import pytest

from missiontree import Grid, InputError, Pose, read_map, write_map
from missiontree.core.files import Files
from missiontree.skills.localization.nav2 import with_nav2
from missiontree.skills.localization.settings import LocalizationSettings

AMCL = "amcl:\n  ros__parameters:\n    max_particles: 1500\n# a remark\n    alpha1: 0.3\n"


def tuned(tmp_path, text):
    (path := tmp_path / "params.yaml").write_bytes(text.encode("gbk"))
    return with_nav2(LocalizationSettings(), path, Files(), [])


@pytest.mark.parametrize(
    "text",
    [
        AMCL + "costmap:\n  size: 1\n  size: 2\n",
        "planner:\n\tname: {{ planner }}: x\n" + AMCL + "---\nmap: !include 地图.yaml\n",
        "shared: {n: &many 1500, n: 2}\n" + AMCL.replace("1500", "*many"),
        "/**:\n  ros__parameters: {use_sim_time: true}\nrobot_1:\n  " + AMCL.replace("\n ", "\n   "),
        "max_particles: 1500\nodom_alpha1: 0.3\nodom_model_type: diff-corrected\n",
        "amcl:\n  max_particles: 1500\n  odom_alpha1: 0.3\n",
    ],
)
def test_only_the_amcl_section_is_read(tmp_path, text):
    settings = tuned(tmp_path, text)
    assert (settings.max_particles, settings.alpha1) == (1500, 0.3)


def test_a_fault_in_the_section_keeps_its_line(tmp_path):
    with pytest.raises(InputError, match=r"params.yaml:7:5: duplicate key 'alpha1'"):
        tuned(tmp_path, "other: 1\n" + AMCL + "    alpha1: 0.4\n")


@pytest.mark.parametrize("folder", ["/home/robot/maps/", "C:\\maps\\"])
def test_a_stale_absolute_image_path_falls_back_on_the_file_beside_the_map(tmp_path, folder):
    grid, path, notes = Grid(np.eye(3, dtype=np.int8) * 100, 0.1, Pose(0, 0, 0)), tmp_path / "lab.yaml", []
    write_map(grid, path)
    path.write_text(path.read_text().replace("lab.pgm", f"{folder}lab.pgm"))
    assert np.array_equal(read_map(path, notes=notes).cells, grid.cells)
    assert [(note.warning, "beside this file is used" in note.message) for note in notes] == [(True, True)]
