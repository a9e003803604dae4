import json
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

import missiontree


def test_it_is_the_installed_package():
    assert Path(missiontree.__file__).is_relative_to(sys.prefix)


def test_help_and_check(mt):
    assert "--record" in mt("run --help")
    mt("check courier")
    assert mt.done("check nothing.yaml").returncode == 2
    assert "robot" in json.loads(mt("schema"))["definitions"]


def test_a_run_is_drawn_recorded_replayed_and_mapped(mt):
    result = mt("run goto --set goal=[4,1] --record run.mcap --plot run.png --json")
    assert result["truth"]["pose"][:2] == pytest.approx([4, 1], abs=0.15)
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    assert mt("replay run.mcap --json")["matches"]
    mt("map run.mcap --out map.yaml --plot map.png")
    assert missiontree.read_map("map.yaml").occupied.sum() > 100


def test_deliver(mt):
    assert mt("run deliver --json")["status"] == "success"


def test_a_camera_robot_serves_orders_without_the_vision_extra(mt):
    assert mt("run mission.yaml --state state.json --json")["blackboard"]["served"] == 1


def test_the_page_is_served(mt):
    direct = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )
    with mt.running("run goto --view --port 0", until="Live view:") as address:
        assert b"<script" in direct.open(address, timeout=60).read()
        assert "now" in json.load(direct.open(address.replace("/?", "/api/state?"), timeout=60))


def test_the_starter_project_passes_its_tests(mt):
    mt("new project")
    assert subprocess.call([sys.executable, "-m", "pytest", "-q", "project"]) == 0
