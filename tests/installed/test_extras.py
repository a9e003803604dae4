import importlib
import os
import subprocess
from pathlib import Path

import pytest

import missiontree


def test_physics(mt):
    result = mt("run goto --set goal=[3,1] --sim physics --json")
    assert result["truth"]["pose"][:2] == pytest.approx([3, 1], abs=0.15)


def test_vision_finds_a_tag_and_a_networks_box(mt):
    (picture,) = mt("detect tag.png --robot camera_robot.yaml --json")["pictures"]
    (tag,) = picture["detections"]
    assert (tag["name"], tag["position"][0]) == ("dock", pytest.approx(0.46, abs=0.02))
    model = Path(__file__).with_name("one_box.onnx")  # a constant answer, with no weights
    Path("network.yaml").write_text(f"camera: {{detectors: [{{onnx: {{model: '{model}'}}}}]}}\n")
    (picture,) = mt("detect tag.png --robot network.yaml --json")["pictures"]
    assert [thing["name"] for thing in picture["detections"]] == ["cone"]


def test_vision_sees_what_physics_renders(mt):
    Path("look.yaml").write_text(
        "robot: roarm_camera\nworld: sorting_desk\ntree: {look: {object: red_block, seen: $red}}\n"
    )
    assert len(mt("run look.yaml --sim physics --json")["blackboard"]["red"]) == 2


def test_can_drives_emulated_motors(mt):
    with mt.running("emulate dji --robot motor_robot.yaml --link bus", until="Use:"):
        assert mt("run ahead.yaml --connect base=dji:slcan:bus --json")["blackboard"]["x"] > 0.1


def test_ethercat_drives_an_emulated_slave(mt):
    as_root = ["unshare", "--map-root-user", "--net"] * (os.getuid() != 0)
    if subprocess.call([*as_root, "unshare", "--net", "true"]):
        pytest.skip("this user may not make a network namespace")
    with mt.running("emulate ethercat --robot motor_robot.yaml", "each command with:", as_root) as enter:
        result = mt("run ahead.yaml --connect base=ethercat:ecat0 --json", enter.split())
    assert result["blackboard"]["x"] > 0.1


def test_dask_does_the_runs(mt):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "scheduler_port": 0}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        report = mt(f"stress ahead.yaml --runs 2 --json --scheduler {cluster.scheduler_address}")
    assert report["successes"] == 2


def test_every_module_finds_the_names_that_it_imports():
    """Imports are lazy, so the main jobs alone would not notice a library that is too old."""
    package = Path(missiontree.__file__).parent
    missing = set()
    for path in sorted(package.rglob("*.py")):
        parts = path.relative_to(package.parent).with_suffix("").parts
        if parts[-1] != "__main__" and parts[1] != "launch":
            try:
                importlib.import_module(".".join(parts).removesuffix(".__init__"))
            except ModuleNotFoundError as error:
                missing.add(error.name)
    of_ros = {"rclpy", "rosidl_parser", "builtin_interfaces"}
    assert {name for name in missing - of_ros if not name.endswith("_msgs")} == set()
