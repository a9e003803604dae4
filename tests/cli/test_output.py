"""What programs can rely on: JSON whenever they ask for it, exit codes, and well-formed files."""

import json
import os
import subprocess
from xml.etree import ElementTree

import pytest

from missiontree.language.load import load_robot
from missiontree.view.urdf import to_urdf
from tests.support import COMMAND, ENVIRONMENT, cli


def test_check_json_lists_each_files_problems(write):
    done = cli("check", "rover", write("m.yaml", "tree: wiat"), "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["ok"], [file["ok"] for file in found["files"]]) == (
        2,
        False,
        [True, False],
    )
    assert found["files"][1]["problems"][0]["message"].startswith("unknown node 'wiat'")


def test_a_usage_error_is_json_too():
    done = cli("run", "goto", "--seed", "many", "--json")
    refusal = json.loads(done.stdout)
    assert (done.returncode, refusal["reason"], "--seed" in refusal["failure"]["message"]) == (
        2,
        "bad_input",
        True,
    )


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no full device")
@pytest.mark.parametrize(("redirection", "lines"), [("> /dev/full", 1), (">&-", 0)])
def test_a_full_or_closed_output_keeps_the_exit_code(redirection, lines):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *COMMAND, "check", "rover"]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=120)
    assert (done.returncode, len(done.stderr.splitlines())) == (0, lines)


def test_a_control_character_leaves_a_urdf_well_formed():
    robot = load_robot("rover").model_copy(update={"name": "r\x1b\uffff"})
    assert ElementTree.fromstring(to_urdf(robot)).get("name") == r"r\x1b\uffff"
