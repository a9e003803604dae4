import io
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from benchmarks._logs import map_and_odd_scans, position_errors
from benchmarks.slam_logs import REVISIT, relation_errors, write_cut
from missiontree.cli import main
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.grid import FREE
from missiontree.core.map_files import read_map, write_map
from missiontree.drivers.logs.reader import read_log
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.tools.offline import map_log
from tests.building import box, drive, flaser, grid_of, scan_from
from tests.support import shared_file

LOCALIZE = "localize a.log --map floor.yaml --out p.csv"


def log_of(records, name="a.log"):
    Path(name).write_text("".join(map(flaser, records)))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs in this process, beside a log and a map. Gives the exit code and all that was printed."""
    monkeypatch.chdir(tmp_path)
    log_of(drive())
    write_map(grid_of(), "floor.yaml")

    def run(line):
        monkeypatch.setattr(sys, "argv", ["missiontree", *line.split()])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, "".join(capsys.readouterr())

    return run


def errors(records):
    rows = np.loadtxt("p.csv", delimiter=",", skiprows=1)
    assert rows[:, 0] == pytest.approx([record.scan.stamp for record in records])
    return np.hypot(*(rows[:, 1:3] - [(record.pose.x, record.pose.y) for record in records]).T)


@pytest.mark.parametrize("method", ["log_odds", "voting"])
def test_a_map_from_even_scans_localises_the_odd_ones(command, method):
    log_of(drive()[::2], "even.log")
    log_of(drive()[1::2])
    assert command(f"map even.log --out floor.yaml --method {method}")[0] == 0
    assert (read_map("floor.yaml").cells == FREE).any() == (method == "log_odds")
    assert command(f"{LOCALIZE} --start 8.1,3.5,1.7") == (0, "p.csv: 40 poses; lost for 0 of them\n")
    assert Path("p.csv").read_text().startswith("t,x,y,yaw\n")
    assert errors(drive()[1::2]).max() < 0.08


def test_without_a_start_it_localises_globally_and_draws(command):
    assert command(f"{LOCALIZE} --plot p.png")[0] == 0
    assert errors(drive())[5:].max() < 0.05
    assert (np.array(Image.open("p.png").convert("RGB")) == (0xC2, 0x18, 0x5B)).all(axis=2).sum() > 100


@pytest.mark.parametrize(
    ("line", "output"), [(LOCALIZE, "p.csv"), ("map a.log --out m.yaml --poses odometry", "m.pgm")]
)
def test_the_logged_poses_are_not_used(command, line, output):
    log_of(drive()[:20])
    command(line)
    expected = Path(output).read_bytes()
    Path(output).unlink()
    log_of(record._replace(pose=Pose(np.nan)) for record in drive()[:20])
    command(line)
    assert Path(output).read_bytes() == expected


def test_it_recovers_from_a_kidnapping_in_a_log_whose_clock_stands_still(command):
    first, second = drive()[:20], drive()[45:70]
    carried = [
        r._replace(odometry=first[-1].odometry.compose(r.odometry.relative_to(second[0].odometry)))
        for r in second
    ]
    records = [record._replace(scan=replace(record.scan, stamp=0)) for record in first + carried]
    log_of(records)
    assert command(LOCALIZE)[0] == 0
    assert errors(records)[-15:].max() < 0.05


def test_a_log_of_another_building_exits_1(command):
    scan = scan_from(ORIGIN, walls=box(-19, -17, 18, 16), sweep=np.pi)
    log_of(record._replace(scan=scan) for record in drive()[:2])
    assert command(LOCALIZE) == (1, "p.csv: 2 poses; lost for 2 of them\n")


def test_warnings_are_printed_and_the_work_is_done(command):
    Path("a.log").write_text(Path("a.log").read_text()[:5000])
    Path("amcl.yaml").write_text("amcl: {ros__parameters: {alpha1: 0.2, z_short: 0.05}}")
    code, printed = command(f"{LOCALIZE} --amcl amcl.yaml")
    assert code == 0
    assert "amcl.yaml: warning: these keys are ignored: z_short" in printed
    assert "a.log:4:" in printed
    assert "3 poses" in printed


def test_a_terminal_gets_a_progress_bar(command, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    command("map a.log --out m.yaml")
    assert "100%" in terminal.getvalue()


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("map none.log --out floor.yaml", "none.log: there is no such log"),
        ("map bad.log --out floor.yaml", "bad.log:2:1: a CARMEN line"),
        ("map far.log --out floor.yaml", "raise --resolution, or check the poses"),
        ("map floor.yaml --out floor.yaml", "would overwrite"),
        ("map a.log --out m.png", "must end in .yaml"),
        ("map a.log --out no/m.yaml", "does not exist"),
        ("map a.log --out m.yaml --resolution 0", "--resolution: "),
        ("map a.log --out m.yaml --topic scan=/scan", "has no topics"),
        ("map a.log --out m.yaml --trajectory a.log", "would overwrite"),
        ("map a.log --out m.yaml --trajectory m.graph", "would overwrite"),
        ("map a.log --out m.yaml --plot p.txt", "--plot"),
        ("map a.log --out m.yaml --continue floor.yaml", "floor.graph"),
        ("map a.log --out m.yaml --continue floor.pgm", "floor.pgm: this is no pose graph"),
        ("map a.log --out m.yaml --start 1,2,0", "needs --poses odometry"),
        ("localize a.log --map floor.yaml --out a.log", "would overwrite"),
        ("localize a.log --map floor.yaml --out floor.pgm", "would overwrite"),
        ("localize a.log --map bare.yaml --out p.csv", "no obstacle"),
        ("localize bad.log --map floor.yaml --out p.csv", "bad.log:2:1"),
        (f"{LOCALIZE} --start 1,north", "--start"),
        (f"{LOCALIZE} --start 100,2,0", "--start: (100, 2) is outside the map"),
        (f"{LOCALIZE} --plot p.txt", "--plot"),
    ],
)
def test_bad_input_is_named_and_no_file_changes(command, line, complaint):
    Path("bad.log").write_text(flaser(drive()[0]) + "?\n")
    log_of([drive()[0], drive()[1]._replace(pose=Pose(1e6, 1e6))], "far.log")
    write_map(grid_of([]), "bare.yaml")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, printed = command(line)
    assert code == 2
    assert complaint in printed
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_scans_from_before_the_map_frame_appears_are_left_out():
    records = [record._replace(pose=None) for record in drive()[:5]] + drive()[5:10]
    result = map_log(records, MappingSettings())
    assert result.without_pose == 5
    assert Pose(*result.rows[4, 1:]).distance_to(drive()[4].pose) < 0.05
    assert np.array_equal(result.grid.cells, map_log(records[5:], MappingSettings()).grid.cells)


def test_a_real_robots_log_is_followed_to_centimetres():
    shared_file("logs/intel.joined.log.gz")
    median, tail = np.percentile(position_errors(*map_and_odd_scans("intel"), known_start=True), (50, 95))
    assert median <= 0.025
    assert tail <= 0.08


def test_slam_writes_a_pose_for_every_scan_a_picture_and_a_graph_to_go_on_from(command):
    records = drive()
    first = "map a.log --out m.yaml --poses odometry --start 8.2,3.4,1.571 --trajectory p.csv --plot p.png"
    code, printed = command(first)
    assert (code, "warning" in printed) == (0, False)
    assert errors(records).max() < 0.1
    assert (np.array(Image.open("p.png").convert("RGB")) == (0x15, 0x65, 0xC0)).all(axis=2).any()
    size = Path("m.graph").stat().st_size
    log_of(drive()[30:70])
    assert command("map a.log --out m.yaml --continue m.yaml --trajectory p.csv")[0] == 0
    assert errors(drive()[30:70]).max() < 0.1
    assert Path("m.graph").stat().st_size > size


def test_a_map_that_is_no_longer_its_graphs_is_not_drawn_over(command):
    log_of(drive()[:20])
    assert command("map a.log --out m.yaml --poses odometry --start 8.2,3.4,1.571")[0] == 0
    write_map(grid_of(), "m.yaml")
    before = Path("m.pgm").read_bytes()
    code, printed = command("map a.log --out m.yaml --continue m.yaml --start 8.2,3.4,1.571")
    assert (code, "give m.graph instead" in printed, Path("m.pgm").read_bytes()) == (2, True, before)
    assert command("map a.log --out m.yaml --continue m.graph --start 8.2,3.4,1.571")[0] == 0


@pytest.mark.long
def test_a_real_log_closes_with_a_hobby_lidars_range(tmp_path):
    shared_file("slam/intel.odometry.log.gz")
    write_cut("intel", 6, tmp_path / "cut.log")
    result = map_log(read_log(tmp_path / "cut.log", []), MappingSettings(), "odometry")
    found = relation_errors(result.rows, "intel")
    assert found[found[:, 2] > REVISIT, 0].mean() < 0.1
    assert result.doubt == ""
