"""Finding devices. Every port here is a pseudo-terminal or a file that the test has made."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks._wire import BOARDS, Wire
from missiontree.cli import make_app
from missiontree.core.errors import InputError, RunFault
from missiontree.core.scan import Scan
from missiontree.language.load import load_robot
from missiontree.tools.discovery import identify, usb_ports
from missiontree.tools.protocols import speaker_of
from missiontree.view.scan_sketch import sketch
from tests.drivers.rigging import Emulator, robot


def listed(device, serial_number=None, vid=0x1A86):
    return SimpleNamespace(device=str(device), vid=vid, pid=1, serial_number=serial_number, description="USB")


def doctor(*arguments, answers=""):
    return CliRunner().invoke(
        make_app("doctor"), ["doctor", *arguments], input=answers, catch_exceptions=False
    )


def test_a_port_goes_by_its_id_unless_another_has_the_same(tmp_path):
    for link, device in {"by-id/own": "a", "by-id/shared": "b", "by-path/1": "b", "by-path/2": "c"}.items():
        (tmp_path / link).parent.mkdir(exist_ok=True)
        (tmp_path / link).symlink_to(tmp_path / device)
    ports = [
        listed(tmp_path / name, number) for name, number in (("a", "1"), ("b", None), ("c", None), ("d", "2"))
    ]
    found = usb_ports([*ports, listed(tmp_path / "built_in", vid=None)], tmp_path)
    assert [port.path for port in found] == [
        f"{tmp_path}/{name}" for name in ("by-id/own", "by-path/1", "by-path/2", "d")
    ]


def test_each_device_is_identified_and_no_base_or_arm_moves():
    machine = robot("mobile_manipulator")
    cases = {
        ("wheeltec", None): "base=wheeltec",
        ("roarm", None): "arm=roarm",
        ("rplidar", "c1"): "lidar=rplidar",
        ("ydlidar", "x4"): "lidar=ydlidar",
        ("leishen", "n10p"): "lidar=leishen",
    }
    with ExitStack() as running, ThreadPoolExecutor(len(cases)) as pool:
        benches = [running.enter_context(Emulator(name, machine, lidar=model)) for name, model in cases]
        ports = [next(iter(bench.terminals.values())).path for bench in benches]
        found = [*map(str, pool.map(identify, ports))]
    assert found == [f"{name}:{port}" for name, port in zip(cases.values(), ports, strict=True)]
    assert [bench.simulator.distance for bench in benches] == [0] * len(cases)


def test_a_device_that_talks_is_sent_nothing_and_a_silent_one_no_motion(monkeypatch):
    with Wire(BOARDS["rosmaster"].report) as talking, Wire() as silent:
        assert identify(talking.path).driver == "rosmaster"
        monkeypatch.setattr("missiontree.tools.discovery._GLANCE", 0.01)
        monkeypatch.setattr("missiontree.tools.discovery._SPIN_UP", 0.01)
        with pytest.raises(RunFault, match="sends nothing"):
            identify(silent.path)
    assert talking.received == b""
    assert silent.received.startswith(b" {")  # an arm is asked before any byte that it might misread
    assert not any(
        start in silent.received for start in (b"\x55\xaa", b"\xff\xfc\x0a\x12", b"\x7b\x00", b":102")
    )


def test_noise_is_no_protocol():
    rng = np.random.default_rng(0)
    assert [speaker_of(rng.bytes(4096)) for _ in range(30)] == [None] * 30


def test_it_asks_before_it_opens_a_port_and_writes_the_lines(monkeypatch, write):
    file = write("robot.yaml", "base: {footprint: {radius: 0.2}}  # mine\nsafety: {stale_after: 30}\n")
    with Wire(BOARDS["wheeltec"].report) as first, Wire() as second:
        first_named = first.path < second.path
        monkeypatch.setattr(
            "serial.tools.list_ports.comports", lambda: [listed(first.path), listed(second.path)]
        )
        assert doctor().exit_code == 1  # no answer is a no
        result = doctor(f"--robot={file}", "--write", answers="y\nn\n" if first_named else "n\ny\n")
    assert (result.exit_code, first.received, second.received) == (0, b"", b"")
    assert f"skipped {second.path}" in result.stdout
    assert load_robot(file).connections == {"base": f"wheeltec:{first.path}"}
    assert "# mine" in file.read_text()


def test_with_no_port_it_says_so(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    with pytest.raises(InputError, match="no USB serial port"):
        doctor()


def test_the_sketch_has_left_on_the_left_and_ahead_at_the_top():
    rows = sketch(Scan(0.0, np.array([1.0, 0.5]), 0.0, np.pi / 2)).splitlines()
    (ahead, _), (middle, row) = [(number, row) for number, row in enumerate(rows) if "#" in row]
    assert ahead < middle
    assert row.index("#") < row.index("^") == rows[ahead].index("#")
