import importlib.util

import pytest

NEEDS = {
    "can": ("can", "run ahead.yaml --connect base=dji:slcan:no-such-port"),
    "dask": ("distributed", "stress goto --runs 1 --scheduler inproc://none"),
    "ethercat": ("pysoem", "run ahead.yaml --connect base=ethercat:no-such-port"),
    "physics": ("mujoco", "run goto --sim physics"),
    "vision": ("cv2", "detect tag.png --robot camera_robot.yaml"),
}


@pytest.mark.parametrize("extra", NEEDS)
def test_the_plain_install_lacks_it_and_says_how_to_get_it(mt, extra):
    module, line = NEEDS[extra]
    assert importlib.util.find_spec(module) is None
    done = mt.done(line)
    assert done.returncode == 2
    assert f"pip install 'missiontree[{extra}]'" in " ".join(done.stderr.split())
