import math

import numpy as np
import pytest
import yaml
from PIL import Image

from missiontree import InputError, Pose
from missiontree.core.grid import Grid
from missiontree.core.map_files import read_map, write_map
from tests.support import shared_file

PUBLIC_MAPS = [
    "f1tenth/columbia",
    "locus/map",
    "mit_racecar/stata_basement",
    "nav2/100by100_10",
    "nav2/depot",
    "nav2/depot_speed",
    "nav2/tb3_sandbox",
    "nav2/testmap",
    "nav2/warehouse",
    "nobleo/basement",
    "robotic_finale/map",
]


def by_the_rule(header, red, green, blue, alpha):
    """map_server's rule for one pixel."""
    grey = round(0.299 * red + 0.587 * green + 0.114 * blue)
    occupancy = grey / 255 if header["negate"] else 1 - grey / 255
    free, occupied = header["free_thresh"], header["occupied_thresh"]
    if alpha < 255:
        return -1
    if not free < occupancy < occupied:
        return 0 if occupancy <= free else 100
    return round((occupancy - free) / (occupied - free) * 100) if header.get("mode") == "scale" else -1


@pytest.mark.parametrize("name", PUBLIC_MAPS)
def test_public_maps_follow_map_servers_rule_and_survive_saving(name, tmp_path):
    path = shared_file(f"maps/{name}.yaml")
    header = yaml.safe_load(path.read_text())
    pixels = (
        np.asarray(Image.open(path.parent / header["image"]).convert("RGBA"))[::-1]
        .copy()
        .view(np.uint32)[..., 0]
    )
    grid = read_map(path)
    for pixel in np.unique(pixels):
        assert (
            grid.cells[pixels == pixel] == by_the_rule(header, *np.array([pixel]).view(np.uint8).tolist())
        ).all()
    assert (grid.resolution, grid.origin) == (header["resolution"], Pose(*header["origin"]))
    write_map(grid, tmp_path / "copy.yaml")
    copy = read_map(tmp_path / "copy.yaml")
    assert (copy.cells == grid.cells).all()
    assert (copy.resolution, copy.origin) == (grid.resolution, grid.origin)


@pytest.fixture
def map_of(tmp_path):
    def save(image, /, **header):
        if isinstance(image, bytes):
            (tmp_path / "image").write_bytes(image)
        else:
            image.save(tmp_path / "image", "PNG")
        defaults = {
            "image": "image",
            "resolution": 1,
            "origin": [0, 0, 0],
            "occupied_thresh": 0.65,
            "free_thresh": 0.196,
        }
        (tmp_path / "map.yaml").write_text(yaml.safe_dump(defaults | header))
        return tmp_path / "map.yaml"

    return save


GREYS = b"P2\n# comment\n5 1\n255\n0 100 150 205 254\n"


@pytest.mark.parametrize(
    ("image", "header", "cells"),
    [
        (GREYS, {}, [100, -1, -1, -1, 0]),
        (GREYS, {"negate": 1}, [0, -1, -1, 100, 100]),
        (GREYS, {"mode": "scale"}, [100, 91, 48, 0, 0]),
        (GREYS, {"mode": "RAW"}, [0, 100, -1, -1, -1]),
        (b"P2 3 1 15 0 8 15", {}, [100, -1, 0]),
        (b"P5 3 1 65535 \x00\x00\x80\x00\xff\xff", {}, [100, -1, 0]),
        (Image.fromarray(np.array([[(0, 255), (0, 254), (255, 0)]], np.uint8)), {}, [100, -1, -1]),
    ],
)
def test_modes_depths_and_transparency(map_of, image, header, cells):
    assert read_map(map_of(image, **header)).cells.tolist() == [cells]


def test_the_images_bottom_row_lies_at_the_origin_and_its_yaw_counts(map_of):
    grid = read_map(map_of(b"P2 2 2 255 255 255 255 0", origin=[10, 20, math.pi / 2]))
    assert grid.centres_of(np.argwhere(grid.occupied)[:, ::-1]).tolist() == [pytest.approx([9.5, 21.5])]


def test_a_threshold_that_erases_unknown_cells_is_warned_about(map_of):
    notes = []
    assert read_map(map_of(GREYS, free_thresh=0.25), notes=notes).cells[0, 3] == 0
    assert [(note.warning, "turns unknown grey into free" in note.message) for note in notes] == [
        (True, True)
    ]


def test_a_map_saved_in_a_subfolder_names_its_image_relative_to_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "maps").mkdir()
    write_map(Grid(np.array([[0, 100, -1]], np.int8), 0.05), "maps/lab.yaml")
    assert yaml.safe_load((tmp_path / "maps/lab.yaml").read_text())["image"] == "lab.pgm"
    assert read_map("maps/lab.yaml").cells.tolist() == [[0, 100, -1]]


@pytest.mark.parametrize(
    ("image", "header", "complaint"),
    [
        (GREYS, {"image": "gone.pgm"}, r"map.yaml:\d+:8: cannot read .*gone.pgm"),
        (GREYS, {"origin": [0, 0, math.nan]}, "origin: expected a finite number"),
        (GREYS, {"resolution": 0}, "resolution: should be greater"),
        (b"P5 9 9 255 \x00", {}, "damaged or cut short"),
        (b"hello", {}, "not an image"),
        (b"P5 90000 90000 255 ", {}, "limit"),
        (b"P5 11000 11000 255 ", {}, "limit"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(map_of, image, header, complaint):
    with pytest.raises(InputError, match=complaint):
        read_map(map_of(image, **header))
