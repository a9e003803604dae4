import gzip
import math

import numpy as np
import pytest

from missiontree.core.errors import InputError
from missiontree.core.geometry import Pose
from missiontree.drivers.logs.reader import read_log
from tests.support import shared_file

LINE = "FLASER 4 1.0 2.0 81.83 3.5 1 2 0.5 10 20 1.5 1000.25 host 0.1\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        (tmp_path / "a.log").write_bytes(content.encode() if isinstance(content, str) else content)
        notes = []
        return list(read_log(tmp_path / "a.log", notes, **options)), [str(note) for note in notes]

    return read_content


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").encode("utf-16"),
        lambda text: text.encode("latin-1").rstrip(),
        lambda text: text.encode() + bytes(500),
    ],
)
def test_a_scan_is_read_however_the_file_was_saved(read, save):
    (record,), notes = read(save(f"# Büro\nPARAM a b\n\nODOM 0 0 0 0 0 0 1 host 1\nNEFF 3\n{LINE}"))
    assert (record.pose, record.odometry, record.scan.stamp) == (Pose(1, 2, 0.5), Pose(10, 20, 1.5), 1000.25)
    assert record.scan.points == pytest.approx(np.array([(0, -1), (2**0.5, -(2**0.5)), (3.5 / 2**0.5,) * 2]))
    assert notes == []


@pytest.mark.parametrize(("beams", "degrees"), [(180, 1), (181, 1), (360, 0.5), (361, 0.5)])
def test_odd_and_even_beam_counts_share_a_step(read, beams, degrees):
    (record,), _ = read(f"FLASER {beams} {'1 ' * beams}0 0 0 0 0 0 1 host 1")
    assert math.degrees(record.scan.angle_step) == pytest.approx(degrees)


def test_another_scanners_mark_for_no_return_is_no_wall(read):
    (record,), _ = read("FLASER 6 1 8.183 8.183 8.183 8.183 7 0 0 0 0 0 0 1 host 1")
    assert np.hypot(*record.scan.points.T) == pytest.approx([1, 7])


def test_robotlaser_lines_bring_their_angles_and_a_scan_in_both_forms_counts_once(read):
    line = "ROBOTLASER1 0 -2 4 2 30 0.01 0 3 1 2 30 1 99 1 2 0.5 10 20 1.5 0 0 0 0 0 7.5 host 1\n"
    (record,), _ = read(line + LINE)
    assert (record.scan.angle_min, record.scan.angle_step, len(record.scan.points)) == (-2, 2, 2)
    assert (record.pose, record.odometry, record.scan.stamp) == (Pose(1, 2, 0.5), Pose(10, 20, 1.5), 7.5)


def test_the_odometry_is_moved_to_the_laser(read):
    (record,), _ = read("PARAM robot_frontlaser_offset 0.2\n" + LINE)
    assert record.odometry == Pose(10, 20, 1.5).compose(Pose(0.2))


def test_file_order_wins_over_timestamps(read):
    records, _ = read(LINE + LINE.replace("1000.25", "999"))
    assert [record.scan.stamp for record in records] == [1000.25, 999]


def test_a_last_record_cut_anywhere_is_a_warning(read):
    for length in range(1, len(LINE) - len("0.1\n") + 1):
        records, (note,) = read(LINE + LINE[:length])
        assert len(records) == 1
        assert "a.log:2:" in note
        assert "cut off" in note


@pytest.mark.parametrize("end", ["-", "1e", "1e-"])
def test_a_cut_inside_a_number_is_a_warning_too(read, end):
    for start in ("FLASER 4 1 2 3 4 ", "ODOM 1 2 "):
        records, (note,) = read(LINE + start + end)
        assert len(records) == 1
        assert "cut off" in note


def test_a_cut_off_gzip_gives_what_came_before(read):
    packed = gzip.compress("".join(LINE.replace("1000.25", str(i)) for i in range(3000)).encode())
    records, notes = read(packed[: len(packed) // 2])
    assert 1000 < len(records) < 2000
    assert "cut off" in notes[0]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (LINE.replace("2.0", "2,0"), "2:14: expected a number, not '2,0'"),
        (LINE.replace(" 20 ", " nan "), "2:39: expected a finite number"),
        (LINE.replace(" 4 ", " 3 "), "has 14 fields, but this line has 15"),
        (LINE.replace(" 4 ", " -4 "), "2:8: expected a count"),
        (LINE[:30] + "\n", "2:31: FLASER with 4 ranges has 15 fields"),
        ("1.0 2.0\n", "2:1: a CARMEN line starts with a name"),
    ],
)
def test_any_other_bad_line_is_named(read, line, complaint):
    with pytest.raises(InputError, match=complaint):
        read(LINE + line + LINE)


@pytest.mark.parametrize(
    ("content", "complaint"), [(b"", "no scans"), (b"\x1f\x8bnot gzip at all", "cannot read")]
)
def test_what_is_no_log_is_refused(read, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(content)


def test_poses_that_are_not_wanted_are_not_looked_at(read):
    (record,), _ = read(LINE.replace(" 1 2 0.5 ", " nan nan ? "), poses=False)
    assert (record.pose, record.odometry) == (None, Pose(10, 20, 1.5))


def test_a_log_is_streamed(tmp_path):
    (tmp_path / "a.log").write_text(LINE * 5000 + "broken\n")
    assert 0 < next(read_log(tmp_path / "a.log", [])).progress < 0.5


def test_an_unchanged_public_log_is_read_whole():
    notes = []
    records = list(read_log(shared_file("logs/intel-corrected.log.gz"), notes))
    assert (len(records), records[-1].progress, notes) == (910, 1, [])
