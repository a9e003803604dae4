"""Pictures and videos as people save them."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from missiontree.core.errors import InputError
from missiontree.core.files import save_file
from missiontree.skills.vision.interface import Picture, Shot

PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".ppm", ".pgm", ".gif")
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mjpeg", ".mjpg")
MOST_PIXELS = 64_000_000
_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM", "GIF")


def picture_files(paths: Iterable[Path], suffixes: tuple[str, ...] = PICTURE_SUFFIXES) -> list[Path]:
    """Files as they are, and each folder's pictures with 2 before 10. Raises InputError."""
    found = []
    for path in paths:
        if not os.path.exists(path):
            raise InputError.at(str(path), "there is no such picture or folder")
        if not path.is_dir():
            found.append(path)
            continue
        try:  # a Mac leaves a hidden ._NAME beside each file
            inside = [
                each for each in path.iterdir() if each.suffix.lower() in suffixes and each.name[0] != "."
            ]
        except OSError as error:
            raise InputError.at(str(path), f"cannot read it: {error.strerror}") from None
        if not inside:
            raise InputError.at(str(path), "there are no pictures in this folder, such as .jpg or .png files")
        found += sorted(
            inside, key=lambda each: re.sub(r"\d+", lambda number: number[0].zfill(20), each.name)
        )
    return found


def read_picture(path: Path) -> Picture:
    """Upright as a viewer shows it, in 8 bits, with what is transparent on white. Raises InputError."""
    if not os.path.isfile(path):
        raise InputError.at(str(path), "there is no such picture file")
    too_large = f"it has more than {MOST_PIXELS / 1e6:g} million pixels; reduce it first"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about its size or its metadata
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > MOST_PIXELS:
                    raise InputError.at(str(path), too_large)
                return _as_array(ImageOps.exif_transpose(image) or image)
    except Image.DecompressionBombError:
        raise InputError.at(str(path), too_large) from None
    except UnidentifiedImageError:
        raise InputError.at(
            str(path), "this is no picture that can be read; save it as JPEG or PNG"
        ) from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError.at(
            str(path), f"cannot read the picture: {getattr(error, 'strerror', None) or error}"
        ) from None


def _as_array(image: Image.Image) -> Picture:
    if image.mode.startswith(("I", "F")):  # grey in over 8 bits, of which a camera may fill only 10 or 12
        deep = np.nan_to_num(np.asarray(image, np.float32)).clip(0)
        full = next((top for top in (1, 255, 1023, 4095, 16383, 65535) if deep.max() <= top), deep.max())
        image = Image.fromarray(np.rint(deep * (255 / full)).astype(np.uint8))
    elif image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    return np.asarray(cv2.cvtColor(np.asarray(image.convert("RGB")), cv2.COLOR_RGB2BGR))


def pictures_in(path: Path, every: int = 1) -> Iterator[tuple[int | None, Picture]]:
    """A picture file's picture, or every so many frames of a video with their numbers. Raises InputError."""
    if path.suffix.lower() not in VIDEO_SUFFIXES or not os.path.isfile(path):
        yield None, read_picture(path)
        return
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # quiet, as the message below says what is wrong
    capture, count = cv2.VideoCapture(os.path.abspath(path)), 0  # a relative name could pass for an address
    try:
        if capture.get(cv2.CAP_PROP_FRAME_WIDTH) * capture.get(cv2.CAP_PROP_FRAME_HEIGHT) > MOST_PIXELS:
            raise InputError.at(str(path), f"its frames have more than {MOST_PIXELS / 1e6:g} million pixels")
        while capture.grab():
            if count % every == 0 and (decoded := capture.retrieve())[0]:
                yield count, np.asarray(decoded[1])
            count += 1
    finally:
        capture.release()
    if not count:
        raise InputError.at(str(path), "this is no video that can be read")


def write_picture(path: Path, picture: Picture) -> None:
    """In the format of its suffix. Raises InputError."""
    save_file(path, cv2.imencode(path.suffix, picture)[1].tobytes())


def reduced(shot: Shot, long_side: int) -> Shot:
    """The same view, with no side longer than this."""
    camera = shot.camera
    if (scale := long_side / max(camera.width, camera.height)) >= 1:
        return shot
    size = max(1, round(camera.width * scale)), max(1, round(camera.height * scale))
    picture, hidden = shot.picture, shot.hidden
    # Halving is far quicker than any other ratio.
    while picture.shape[1] >= 2 * size[0] and picture.shape[0] >= 2 * size[1]:
        picture = np.asarray(cv2.resize(picture, (picture.shape[1] // 2, picture.shape[0] // 2)))
    if hidden is not None:
        hidden = np.asarray(cv2.resize(hidden.view(np.uint8), size)) > 0
    return replace(
        shot, picture=np.asarray(cv2.resize(picture, size)), camera=camera.stretched(*size), hidden=hidden
    )
