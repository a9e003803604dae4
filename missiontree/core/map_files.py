"""ROS map_server maps: a YAML file beside an image. Cells come out as in Nav2's current map_server."""

from __future__ import annotations

import io
import warnings
from pathlib import Path, PureWindowsPath
from typing import Literal

import numpy as np
import yaml
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, model_validator

from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import Files, write_atomically
from missiontree.core.geometry import Pose
from missiontree.core.grid import FREE, MAX_CELLS, OCCUPIED, UNKNOWN, Grid
from missiontree.core.settings import Metres, Number, Radians, Settings, locate, validate
from missiontree.core.yaml_reader import read_yaml

MAX_IMAGE_BYTES = 500_000_000
_UNKNOWN_GREY = 205
_FREE_GREY = 254
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")


class _MapFile(Settings):
    model_config = ConfigDict(extra="ignore")  # as map_server does

    image: str = Field(min_length=1)
    resolution: Metres = Field(ge=0.001, le=100)
    origin: tuple[Metres, Metres, Radians]
    negate: bool = False
    occupied_thresh: Number = Field(ge=0, le=1)
    free_thresh: Number = Field(ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @model_validator(mode="after")
    def _ordered(self) -> _MapFile:
        if self.mode != "raw" and self.free_thresh > self.occupied_thresh:
            raise ValueError("free_thresh must not be above occupied_thresh")
        return self


def read_map(path: Path | str, files: Files | None = None, notes: list[Problem] | None = None) -> Grid:
    """Load a map, or raise InputError. Warnings are appended to `notes`."""
    path, files = Path(path), files or Files()
    problems: list[Problem] = []
    document = read_yaml(files.read_text(path), str(path), problems)
    header = validate(_MapFile, document, problems)
    image_path, image_place = path.parent / header.image.replace("\\", "/"), locate(document, ("image",))
    beside = path.parent / image_path.name
    if PureWindowsPath(header.image).anchor and not files.has(image_path) and files.has(beside):
        image_path = beside  # map_saver writes the path that the image had on the robot
        message = f"there is no {header.image}, so the {beside.name} beside this file is used"
        (files.warnings if notes is None else notes).append(Problem(image_place, message, warning=True))
    grey, opaque = _decode(files.read_bytes(image_path, MAX_IMAGE_BYTES, image_place), image_place)
    cell_of_grey = _cell_table(header)
    cells = cell_of_grey[grey]
    if opaque is not None and header.mode != "raw":
        cells[~opaque] = UNKNOWN
    erases_unknown = header.mode == "trinary" and cell_of_grey[_UNKNOWN_GREY] == FREE
    if notes is not None and erases_unknown and (grey == _UNKNOWN_GREY).any():
        message = f"free_thresh {header.free_thresh:g} turns unknown grey into free space; 0.196 keeps it"
        notes.append(Problem(locate(document, ("free_thresh",)), message, warning=True))
    return Grid(np.ascontiguousarray(cells[::-1]), header.resolution, Pose(*header.origin))


def write_map(grid: Grid, path: Path | str) -> None:
    """Save as `path` and a PGM beside it. A grid with in-between values is saved raw, to lose nothing."""
    from PIL import Image

    path = Path(path)
    cells = grid.cells[::-1]
    trinary = bool(np.isin(cells, (FREE, OCCUPIED, UNKNOWN)).all())
    grey = np.select([cells == FREE, cells == OCCUPIED], [_FREE_GREY, 0], _UNKNOWN_GREY) if trinary else cells
    image = io.BytesIO()
    Image.fromarray(grey.astype(np.uint8)).save(image, "PPM")
    header = {
        "image": f"{path.stem}.pgm",
        "mode": "trinary" if trinary else "raw",
        "resolution": float(grid.resolution),
        "origin": [float(grid.origin.x), float(grid.origin.y), float(grid.origin.yaw)],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    write_atomically(path.with_suffix(".pgm"), image.getvalue())
    text = yaml.safe_dump(header, sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_atomically(path, text.encode())


def _decode(content: bytes, place: Place) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    """Grey levels, top row first, and which pixels are opaque where the image has transparency."""
    from PIL import Image, UnidentifiedImageError

    too_large = InputError.at(place, f"the image has more than the limit of {MAX_CELLS:,} cells")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(content), formats=_IMAGE_FORMATS)
        if image.width * image.height > MAX_CELLS:
            raise too_large
        if image.mode.startswith("I"):  # 16 bits a pixel, which `convert` would clip
            return np.rint(np.asarray(image) / 257).astype(np.uint8), None
        if not image.has_transparency_data:
            return np.asarray(image.convert("L")), None
        coloured = image.convert("RGBA")
        return np.asarray(coloured.convert("L")), np.asarray(coloured.getchannel("A")) == 255
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise InputError.at(place, "not an image that a map can use; save it as PGM or PNG") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError.at(place, f"the image is damaged or cut short ({error})") from None


def _cell_table(header: _MapFile) -> NDArray[np.int8]:
    """The cell value for each of the 256 grey levels, in map_server's single precision."""
    levels = np.arange(256, dtype=np.float32)
    if header.mode == "raw":
        return np.where(levels <= OCCUPIED, levels, UNKNOWN).astype(np.int8)
    occupancy = levels / np.float32(255) if header.negate else 1 - levels / np.float32(255)
    free, occupied = np.float32(header.free_thresh), np.float32(header.occupied_thresh)
    between = np.full(256, float(UNKNOWN))
    if header.mode == "scale" and occupied > free:
        between = np.floor((occupancy - free) / (occupied - free) * 100 + 0.5)
    return np.select([occupancy <= free, occupancy >= occupied], [FREE, OCCUPIED], between).astype(np.int8)
