import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from missiontree.core.errors import InputError
from missiontree.skills.vision.pictures import picture_files, pictures_in, read_picture


def test_a_picture_is_turned_as_its_exif_says(tmp_path):
    image, exif = Image.new("RGB", (40, 20), "blue"), Image.Exif()
    image.paste("red", (0, 0, 20, 20))
    exif[0x0112] = 6
    image.save(tmp_path / "球 é.JPG", exif=exif)
    picture = read_picture(tmp_path / "球 é.JPG")
    assert picture.shape == (40, 20, 3)
    assert picture[5, 10] == pytest.approx((0, 0, 255), abs=5)


@pytest.mark.parametrize(
    ("mode", "value", "suffix", "expected"),
    [
        ("L", 90, "png", (90, 90, 90)),
        ("1", 1, "bmp", (255, 255, 255)),
        ("I;16", 32896, "png", (128, 128, 128)),
        ("I;16", 2056, "tif", (128, 128, 128)),  # 12 bits
        ("F", 0.5, "tif", (128, 128, 128)),
        ("RGBA", (200, 0, 0, 255), "png", (0, 0, 200)),
        ("RGBA", (0, 0, 0, 0), "png", (255, 255, 255)),
        ("P", (200, 0, 0), "gif", (0, 0, 200)),
        ("CMYK", (0, 255, 255, 0), "jpg", (0, 0, 255)),
    ],
)
def test_every_kind_of_pixel_becomes_blue_green_red(tmp_path, mode, value, suffix, expected):
    Image.new(mode, (8, 8), value).save(tmp_path / f"a.{suffix}")
    assert read_picture(tmp_path / f"a.{suffix}")[4, 4].tolist() == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("side", [9000, 60_000])
def test_a_huge_picture_is_refused_by_its_header(tmp_path, side):
    Image.new("L", (1, 1)).save(path := tmp_path / "huge.png")
    content = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + content[24:29]
    path.write_bytes(content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:])
    with pytest.raises(InputError, match=r"huge\.png: it has more than 64 million pixels"):
        read_picture(path)


def test_what_cannot_be_read_is_named(tmp_path, write):
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (64, 64), np.uint8)).save(
        cut := tmp_path / "cut.jpg"
    )
    cut.write_bytes(cut.read_bytes()[:900])
    cases = {cut: "truncated", write("a.png", ""): "no picture", write("a.mp4", "text"): "no video"}
    for path, message in cases.items():
        with pytest.raises(InputError, match=f"{path.name}: .*{message}"):
            list(pictures_in(path))


def test_a_folder_gives_its_pictures_in_counting_order(tmp_path, write):
    with pytest.raises(InputError, match="no pictures in this folder"):
        picture_files([tmp_path])
    for name in ("f10.jpg", "f2.PNG", "._f2.jpg", "f2.txt"):
        write(name, "")
    assert [path.name for path in picture_files([tmp_path])] == ["f2.PNG", "f10.jpg"]
