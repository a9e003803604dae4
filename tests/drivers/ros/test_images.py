from types import SimpleNamespace as Message

import cv2
import numpy as np
import pytest

from missiontree.drivers.ros.images import info_topic, is_rectified, lens_in, picture_in

BLUE, GREEN, RED = 30, 120, 220


def image(encoding, rows, padding=3, big=False):
    """4 x 4 pixels, from one or two rows of two."""
    lines = [bytes(rows[index % len(rows)]) * 2 + b"\xff" * padding for index in range(4)]
    return Message(
        encoding=encoding, width=4, height=4, step=len(lines[0]), data=b"".join(lines), is_bigendian=big
    )


@pytest.mark.parametrize(
    "message",
    [
        image("bgr8", [[BLUE, GREEN, RED] * 2], padding=0),
        image("8UC3", [[BLUE, GREEN, RED] * 2]),
        image("rgb8", [[RED, GREEN, BLUE] * 2]),
        image("rgba8", [[RED, GREEN, BLUE, 255] * 2]),
        image("bgra8", [[BLUE, GREEN, RED, 255] * 2]),
        image("rgb16", [[0, RED, 0, GREEN, 0, BLUE] * 2]),
        image("bgr16", [[BLUE, 0, GREEN, 0, RED, 0] * 2], big=True),
        image("bayer_rggb8", [[RED, GREEN], [GREEN, BLUE]]),
        image("bayer_bggr8", [[BLUE, GREEN], [GREEN, RED]]),
        image("bayer_gbrg8", [[GREEN, BLUE], [RED, GREEN]]),
        image("bayer_grbg8", [[GREEN, RED], [BLUE, GREEN]]),
        image("yuv422", [[74, 136, 178, 136]]),
        image("yuv422_yuy2", [[136, 74, 136, 178]]),
        Message(
            format="rgb8; png compressed bgr8",
            data=cv2.imencode(".png", np.uint8([[(30, 120, 220)] * 4] * 4))[1],
        ),
    ],
    ids=lambda message: getattr(message, "encoding", "compressed"),
)
def test_each_encoding_gives_the_same_colour(message):
    assert picture_in(message) == pytest.approx(np.tile((BLUE, GREEN, RED), (4, 4, 1)), abs=3)


def test_grey_becomes_three_channels():
    assert picture_in(image("mono8", [[5, 9]]))[0, :2].tolist() == [[5] * 3, [9] * 3]


@pytest.mark.parametrize(
    ("message", "text"),
    [
        (image("32FC1", [[0] * 8]), "encoded as '32FC1'"),
        (image("16UC1", [[0] * 4]), "encoded as '16UC1'"),
        (image("bgr8", [[0, 0]]), "28 bytes for 4 x 4"),
        (Message(format="jpeg", data=b""), "cannot be decoded"),
        (Message(format="h264", data=b"1234"), "'h264'"),
    ],
)
def test_what_is_no_picture_is_refused(message, text):
    with pytest.raises(ValueError, match=text):
        picture_in(message)


def test_raw_and_rectified_pictures_have_their_own_lens():
    info = Message(
        width=640, height=480, distortion_model="plumb_bob", d=[-0.1, 0, 0, 0, 0],
        k=[440, 0, 320, 0, 440, 240, 0, 0, 1], p=[390, 0, 318, 0, 0, 390, 238, 0, 0, 0, 1, 0],
        roi=Message(width=0, height=0),
    )  # fmt: skip
    raw, rectified = (
        lens_in(info, rectified=is_rectified(t)) for t in ("a/image_raw", "a/image_rect/compressed")
    )
    assert (raw.fx, raw.distortion[0], rectified.fx, rectified.cy, rectified.distortion) == (
        440,
        -0.1,
        390,
        238,
        (),
    )
    info.roi = Message(width=320, height=240, x_offset=100, y_offset=40)
    part = lens_in(info, rectified=False)
    assert (part.width, part.cx, part.cy) == (320, 220, 200)
    info.k = [0] * 9
    with pytest.raises(ValueError, match="not calibrated"):
        lens_in(info, rectified=False)


def test_camera_info_lies_beside_the_picture():
    topics = ("image_raw", "/image_raw", "/front/image_raw/compressed")
    assert [*map(info_topic, topics)] == ["camera_info", "/camera_info", "/front/camera_info"]
