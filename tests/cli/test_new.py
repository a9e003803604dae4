import json
import subprocess
import sys

import jsonschema
import pytest
import yaml

from missiontree.language.load import load_robot
from tests.support import ENVIRONMENT, cli


@pytest.mark.long
def test_the_starter_project_passes_its_own_tests_and_fits_its_schema(tmp_path):
    project = tmp_path / "my robots" / "первый"
    assert cli("new", project).returncode == 0
    checked = cli("check", "mission.yaml", "--plugin", "my_behaviours.py", cwd=project)
    assert (checked.returncode, checked.stderr) == (0, "")
    tested = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=project, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert "4 passed" in tested.stdout, tested.stdout
    validator = jsonschema.Draft7Validator(json.loads((project / "schema.json").read_text()))
    for name in ("mission", "robot", "world"):
        validator.validate(yaml.safe_load((project / f"{name}.yaml").read_text()))


def test_nothing_is_written_if_any_file_is_in_the_way(write, tmp_path):
    robot = write("robot.yaml", "precious")
    refused = cli("new", tmp_path)
    assert refused.returncode == 2
    assert "robot.yaml" in refused.stderr
    assert list(tmp_path.iterdir()) == [robot]
    assert cli("new", robot).returncode == 2
    assert robot.read_text() == "precious"


@pytest.mark.parametrize("name", ["wheeltec_mini_diff", "roarm_desk"])
@pytest.mark.long
def test_a_project_starts_from_a_bundled_robot(name, tmp_path):
    assert cli("new", "--robot", name, cwd=tmp_path).returncode == 0
    assert load_robot(tmp_path / "robot.yaml").model_dump(warnings="error") == load_robot(name).model_dump()
    tested = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert tested.returncode == 0, tested.stdout


def test_an_unknown_robot_makes_no_folder(tmp_path):
    refused = cli("new", tmp_path / "bot", "--robot", "rosmaster")
    assert (refused.returncode, "rosmaster_x3" in refused.stderr, [*tmp_path.iterdir()]) == (2, True, [])
