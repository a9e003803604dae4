"""`emulate`, and what `doctor` and `teleop` say on the command line."""

import json
import os

import pytest
from typer.testing import CliRunner

from benchmarks._wire import Wire
from missiontree.cli import make_app
from missiontree.core.errors import InputError
from missiontree.simulation.emulators.terminal import known_as
from tests.support import start_cli


def invoke(*arguments):
    return CliRunner().invoke(make_app(), arguments, catch_exceptions=False)


def test_emulate_prints_its_ports_at_once_and_the_doctor_passes_them(tmp_path, write, monkeypatch):
    monkeypatch.setattr("missiontree.tools.doctor._LISTEN", 60.0)
    link = tmp_path / "chassis"
    patient = write("bot.yaml", "base: {footprint: {radius: 0.3}}\nintake: {}\nsafety: {stale_after: 30}")
    with start_cli("emulate", "stm32", "--link", link) as emulator:
        try:
            base, intake = (emulator.stdout.readline().strip() for _ in range(2))
            assert os.readlink(link) == base
            connect = [f"--connect=base=stm32:{link}", f"--connect=intake=stm32:{intake}"]
            result = invoke("doctor", f"--robot={patient}", *connect)
        finally:
            emulator.terminate()
        rest, notes = emulator.communicate()
    assert [line.split()[0] for line in result.stdout.splitlines()] == ["unknown", "ok"]
    assert (result.exit_code, emulator.returncode, rest, link.is_symlink()) == (0, 0, "", False)
    assert json.loads(notes.splitlines()[-1])["distance"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["emulate", "roram"], "did you mean 'roarm'"),
        (["emulate", "roarm", "--robot", "rover"], "has no arm"),
        (["emulate", "wheeltec", "--corrupt", "2"], "from 0 to 1"),
        (["emulate", "wheeltec", "--baud", "7"], "standard rate"),
        (["emulate", "rplidar", "--lidar", "ld19"], "the models of rplidar"),
        (["emulate", "wheeltec", "--lidar", "ld91"], "unknown lidar"),
        (["emulate", "leishen", "--robot", "roarm_desk"], "has no lidar"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        invoke(*arguments)


def test_a_link_never_replaces_a_users_file(write):
    notes = write("notes.txt", "mine")
    with pytest.raises(InputError, match="cannot make"), known_as([notes], ["/dev/pts/999"]):
        pass
    assert notes.read_text() == "mine"


def test_a_link_replaces_that_of_a_killed_emulator_but_not_of_a_running_one(tmp_path):
    link = tmp_path / "port"
    link.symlink_to("/dev/pts/99998")
    with Wire() as running, known_as([link], [running.path]):
        with pytest.raises(InputError, match="File exists"), known_as([link], ["/dev/pts/99999"]):
            pass
        assert os.readlink(link) == running.path


def test_the_doctor_exits_with_1_for_a_missing_port(tmp_path):
    result = invoke("doctor", "--connect", f"arm=roarm:{tmp_path}/none")
    assert (result.exit_code, "does not exist" in result.stdout) == (1, True)
