"""Files as editors and people really save them give the same run as clean ones."""

import unicodedata

import numpy as np
import pytest

import missiontree
from missiontree.core.grid import Grid
from missiontree.core.map_files import write_map

CLEAN = {
    "m.yaml": """\
version: 1
robot: robot.yaml
world: world.yaml
params:
  vitesse_é: 0.5
  label: no
tree:
  sequence:
    - drive: {name: on, vx: $vitesse_é, seconds: 0.25}
    - drive: {vx: $vitesse_é, seconds: 0.25}
    - compute: {twice: $vitesse_é * 2}
    - log: $label
""",
    "robot.yaml": "# é\nbase:\n  footprint: {radius: 0.25}\n  limits: {speed: 0.25}\n",
    "world.yaml": "# é\nmap: map.yaml\nstart: [0.5, 0.5, 0.25]\n",
}
RESAVED = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "tabs round comments": lambda text: text.replace("\n", "\t# a\tb\n\t# c\n\t\n").encode(),
    "no-break spaces": lambda text: text.replace(": ", ":\xa0").replace("  ", "\xa0 ").encode(),
    "empty sections": lambda text: (
        text.replace("start:", "obstacles:\nstart:").replace("base:", "safety:\nbase:").encode()
    ),
    "document marks": lambda text: f"---\n{text}...\n".encode(),
    "exponents": lambda text: text.replace("0.25", "25e-2").encode(),
    "quoted numbers": lambda text: text.replace("0.25", '"0.25"').replace("0.5", "'0.5'").encode(),
    "other case": lambda text: (
        text.replace("trinary", "Trinary").replace("sequence", "Sequence").replace("drive", "DRIVE").encode()
    ),
    "anchors": lambda text: (
        text.replace("drive: {name", "drive: &go {name")
        .replace("{vx: $vitesse_é, seconds: 0.25}", "{<<: *go, name: other}")
        .encode()
    ),
}


def outcome(folder, save):
    folder.mkdir()
    write_map(Grid(np.zeros((8, 8), np.int8), 0.25), folder / "map.yaml")
    for name, text in {**CLEAN, "map.yaml": (folder / "map.yaml").read_text()}.items():
        (folder / name).write_bytes(save(text))
    return {**missiontree.run(folder / "m.yaml").to_dict(), "wall_time": 0}


@pytest.mark.parametrize("form", RESAVED)
def test_the_run_is_the_same(tmp_path, form):
    clean = outcome(tmp_path / "clean", str.encode)
    assert clean["blackboard"] == {"label": "no", "twice": 1.0, "vitesse_é": 0.5}
    assert outcome(tmp_path / "мои файлы (2)", RESAVED[form]) == clean


def test_a_legacy_code_page_is_named_not_guessed(tmp_path):
    with pytest.raises(missiontree.InputError, match=r"m.yaml:5:11: byte 0xE9 .* save it as UTF-8"):
        outcome(tmp_path / "legacy", lambda text: text.encode("cp1252"))


@pytest.mark.parametrize("spelling", ["plan_A*", "PlanAStar", "plan-astar"])
def test_other_spellings_of_a_node(check, spelling):
    assert check(f"tree:\n  {spelling}: [1, 2]") == []
