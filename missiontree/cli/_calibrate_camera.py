"""`missiontree calibrate camera`: a lens from pictures of a board."""

from __future__ import annotations

import io
import math
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from missiontree.cli import _options as shared
from missiontree.cli._output import print_document, say
from missiontree.cli._robot_file import WriteOption, own_file
from missiontree.core.errors import InputError

if TYPE_CHECKING:
    from missiontree.skills.vision import CameraModel
    from missiontree.skills.vision.boards import BoardView, CharucoBoard, Chessboard

_FRAMES_APART = 15  # of a video
_DOTS = 10_000  # a metre, in print
_A4, _MARGIN, _LARGEST_SHEET = (0.297, 0.21), 0.015, 1.2  # m


def camera(
    pictures: Annotated[
        list[Path] | None, typer.Argument(help="Pictures of the board, folders, or videos.")
    ] = None,
    board: Annotated[
        str, typer.Option("--board", metavar="CxR", help="A chessboard's inner corners.")
    ] = "9x6",
    charuco: Annotated[
        str | None, typer.Option("--charuco", metavar="CxR", help="A ChArUco board's squares.")
    ] = None,
    family: Annotated[str, typer.Option("--family", help="Of a ChArUco board's markers.")] = "5x5_100",
    square: Annotated[str, typer.Option("--square", help="A square's side.")] = "25mm",
    marker: Annotated[
        str | None, typer.Option("--marker", help="A marker's side; by default 3/4 of that.")
    ] = None,
    print_to: Annotated[
        Path | None, typer.Option("--print", help="Draw the board into a .pdf or .png file.")
    ] = None,
    given: Annotated[
        Path | None, typer.Option("--from", help="Take a ROS or OpenCV calibration instead.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", help="The camera_info file; by default it is printed.")
    ] = None,
    robot: shared.RobotOption = None,
    write: WriteOption = False,
) -> None:
    """Measure the lens from pictures of a chessboard or a ChArUco board, as a ROS camera_info file."""
    from missiontree.core.files import check_writable
    from missiontree.core.yaml_editor import update_yaml_file
    from missiontree.skills.vision.camera_info import as_camera_info, read_camera_info
    from missiontree.skills.vision.extra import require

    if sum(map(bool, (pictures, print_to, given))) != 1:
        raise InputError.at(
            "calibrate camera", "give one of: pictures of a board, --print FILE, or --from FILE"
        )
    file, kept = own_file(robot) if write else None, out or given
    if file and not kept:
        raise InputError.at(
            "--write", "say where the calibration is to be kept, as in --out camera_info.yaml"
        )
    if out:
        check_writable(out, "--out")
        is_robot = robot and os.path.realpath(out) in map(os.path.realpath, (robot, f"{robot}.yaml"))
        if is_robot or out.suffix.lower() not in (".yaml", ".yml"):
            raise InputError.at("--out", "name a .yaml file of its own, such as camera_info.yaml")
    if given:
        model = read_camera_info(given)
    else:
        require("calibrate camera")
        side = _length(square, "--square")
        chosen = _board(board, charuco, family, _length(marker, "--marker") / side if marker else 0.75)
        if print_to:
            _print(chosen, side, print_to)
            return
        model = _measured(chosen, pictures or [])
    _describe(model)
    if out:
        _save(out, as_camera_info(model).encode())
    else:
        print_document(as_camera_info(model))
    if file and kept:
        update_yaml_file(
            file, {"camera": {"calibration": Path(os.path.relpath(kept, file.parent)).as_posix()}}
        )
        say(f"{file} now names {kept}.")
    else:
        say(f"Name {kept or 'this file'} under camera.calibration in the robot file, or add --write.")


def _length(text: str, option: str) -> float:
    from missiontree.core.units import to_number

    try:
        length = to_number(text, "m")
    except ValueError as error:
        raise InputError.at(option, str(error)) from None
    if not 0.002 <= length <= 0.5:
        raise InputError.at(option, "must be from 2 mm to 0.5 m; write its unit, as in 25mm")
    return length


def _board(board: str, charuco: str | None, family: str, marker: float) -> Chessboard | CharucoBoard:
    from pydantic import ValidationError

    from missiontree.skills.vision.boards import CharucoBoard, Chessboard
    from missiontree.skills.vision.settings import TagSettings
    from missiontree.skills.vision.tags import dictionary_of

    match = re.fullmatch(r"(\d\d?) ?[xX\u00d7] ?(\d\d?)", charuco or board)
    columns, rows = map(int, match.groups()) if match else (0, 0)
    if min(columns, rows) < (least := 4 if charuco else 3):
        raise InputError.at(
            "--charuco" if charuco else "--board", f"write it as in 9x6, with {least} or more each way"
        )
    if not charuco:
        return Chessboard(columns, rows)
    try:
        family = TagSettings.model_validate({"family": family}).family
    except ValidationError as error:
        raise InputError.at("--family", error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    if marker >= 1:
        raise InputError.at("--marker", "must be smaller than --square")
    if columns * rows // 2 > len(dictionary_of(family).bytesList):
        raise InputError.at("--family", f"{family} has too few markers for this board")
    return CharucoBoard(columns, rows, family, marker)


def _measured(board: Chessboard | CharucoBoard, paths: list[Path]) -> CameraModel:
    from missiontree.skills.vision.lens_fit import fit_lens
    from missiontree.skills.vision.pictures import (
        PICTURE_SUFFIXES,
        VIDEO_SUFFIXES,
        picture_files,
        pictures_in,
    )

    views: dict[str, BoardView] = {}
    size, count = (0, 0), 0
    for file in picture_files(paths, PICTURE_SUFFIXES + VIDEO_SUFFIXES):
        for frame, picture in pictures_in(file, _FRAMES_APART):
            count, (height, width) = count + 1, picture.shape[:2]
            if (view := board.find(picture)) is None:
                if frame is None:
                    say(f"{file}: no board")
                continue
            if views and size != (width, height):
                message = f"it is {width} x {height}, and the pictures before it are {size[0]} x {size[1]}"
                raise InputError.at(str(file), f"{message}; a calibration is for one resolution")
            views[str(file) if frame is None else f"{file}, frame {frame}"], size = view, (width, height)
    if not views:
        raise InputError.at(
            "calibrate camera", f"no picture shows a {board}; describe it with --board or --charuco"
        )
    try:
        fit = fit_lens(views, *size)
    except ValueError as error:
        raise InputError.at("calibrate camera", str(error)) from None
    for name in fit.ill_fitting:
        say(f"{name}: left out, as it fits far worse than the others")
    say(
        f"Used {len(fit.used)} of {count} pictures. Error {fit.error:.2f} px; focal length +/- {fit.doubt:.1%}."
    )
    advice = f" Add pictures with the board at the {', '.join(fit.bare)}." if fit.bare else ""
    say(f"Coverage: the boards' corners span {fit.coverage:.0%} of the picture.{advice}")
    return fit.model


def _describe(model: CameraModel) -> None:
    centre = f"({model.cx:.1f}, {model.cy:.1f})"
    say(f"{model.width} x {model.height}: fx {model.fx:.1f}, fy {model.fy:.1f}, centre {centre}.")
    if (usable := model.usable_share()) < 0.995:
        say(
            f"The distortion folds back near the border, so things in {1 - usable:.0%} of the picture get no position."
        )


def _print(board: Chessboard | CharucoBoard, square: float, path: Path) -> None:
    from PIL import Image

    from missiontree.core.files import check_writable

    if path.suffix.lower() not in (".pdf", ".png"):
        raise InputError.at("--print", "name a .pdf or a .png file")
    check_writable(path, "--print")
    if square * max(board.columns, board.rows) > _LARGEST_SHEET:
        raise InputError.at("--square", f"the board would be longer than {_LARGEST_SHEET} m")
    drawing = Image.fromarray(board.drawn(round(square * _DOTS)))
    paper = _A4 if drawing.width >= drawing.height else _A4[::-1]
    width, height = (
        max(math.floor(a4 * _DOTS), side + round(2 * _MARGIN * _DOTS))
        for a4, side in zip(paper, drawing.size, strict=True)
    )
    sheet, content = Image.new("1", (width, height), 1), io.BytesIO()
    sheet.paste(drawing, ((width - drawing.width) // 2, (height - drawing.height) // 2))
    sheet.save(content, path.suffix[1:], dpi=(_DOTS * 0.0254,) * 2)
    _save(path, content.getvalue())
    say(
        f"A {board}, on {width / 10:.0f} x {height / 10:.0f} mm. Print it at 100 %, and glue it to something flat."
    )


def _save(path: Path, content: bytes) -> None:
    from missiontree.core.files import save_file

    save_file(path, content)
    say(f"Written to {path}.")
