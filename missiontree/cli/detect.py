"""`missiontree detect`: a robot's detectors on pictures and videos."""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from missiontree.cli import _options as shared
from missiontree.core.errors import InputError, printable

if TYPE_CHECKING:
    from missiontree.skills.vision import Picture, Sighting


def command(
    pictures: Annotated[list[Path], typer.Argument(help="Pictures, folders of them, or videos.")],
    robot: Annotated[str, typer.Option("--robot", help="A robot file or a bundled name.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the detections as JSON.")] = False,
    out: Annotated[
        Path | None, typer.Option("--out", help="A folder for the pictures with their boxes.")
    ] = None,
    every: Annotated[int, typer.Option("--every", min=1, help="Of a video, use every Nth frame.")] = 1,
    mounted: Annotated[
        bool | None,
        typer.Option(
            "--mounted/--hand-held",
            help="Whether the robot's camera took them from its mount, so that the floor can reject clutter. "
            "By default, only if it is calibrated.",
            show_default=False,
        ),
    ] = None,
    plugins: shared.PluginOption = None,
) -> None:
    """Run a robot's detectors on pictures and videos."""
    from missiontree.skills.vision.extra import require

    require("missiontree detect")
    from missiontree.language.catalogue import Catalogue
    from missiontree.language.load import load_robot
    from missiontree.skills.vision.pictures import (
        PICTURE_SUFFIXES,
        VIDEO_SUFFIXES,
        picture_files,
        write_picture,
    )
    from missiontree.view.annotated_picture import annotated

    machine = load_robot(robot, catalogue=Catalogue(plugins or ()))
    if not (camera := machine.camera) or not camera.detectors:
        message = f"robot '{machine.name}' has no detectors; list them in its file, as in "
        raise InputError.at("--robot", message + "camera: {detectors: [tags: {family: 36h11, size: 65 mm}]}")
    files = picture_files(pictures, PICTURE_SUFFIXES + VIDEO_SUFFIXES)
    pipeline, pose = camera.pipeline(machine.detector_kinds), camera.pose(machine.arm)
    if mounted is None:
        mounted = camera.calibration is not None and camera.attached_to == "base"
    if out:
        _make_folder(out, files)
    results, written = [], set[str]()
    lens = camera.lens() if camera.calibration else None
    for file, frame, picture in _pictures_in(files, every):
        try:
            found = pipeline.detect(picture, pose, mounted=mounted)
        except InputError as error:
            raise InputError.at(str(file), error.problems[0].message) from None
        if lens and picture.shape[1] != lens.width:
            sizes = f"from {lens.width} x {lens.height} to {picture.shape[1]} x {picture.shape[0]}"
            print(
                f"warning: the calibration is scaled {sizes}, which is right unless that is a crop",
                file=sys.stderr,
            )
            lens = None  # once is enough
        entry = {"file": str(file), **({} if frame is None else {"frame": frame})}
        results.append(entry | {"detections": [_as_data(each) for each in found]})
        if not as_json:
            title = f"{file}{'' if frame is None else f', frame {frame}'}: {len(found) or 'nothing'} found"
            print(*map(printable, (title, *map(_as_line, found))), sep="\n", flush=True)
        if out:
            name = file.stem if frame is None else f"{file.stem}-{frame:06}"
            while name.casefold() in written:  # pictures from several folders may share a name
                name += "+"
            written.add(name.casefold())
            write_picture(out / f"{name}.png", annotated(picture, found))
    if as_json:
        print(json.dumps({"pictures": results}))


def _pictures_in(files: list[Path], every: int) -> Iterator[tuple[Path, int | None, Picture]]:
    from missiontree.skills.vision.pictures import pictures_in

    return ((file, frame, picture) for file in files for frame, picture in pictures_in(file, every))


def _make_folder(out: Path, files: list[Path]) -> None:
    if any(
        os.path.realpath(out) in (os.path.realpath(file.parent), str(file.resolve().parent)) for file in files
    ):
        raise InputError.at("--out", f"{out} holds the pictures themselves; choose another folder")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at("--out", f"cannot make the folder {out}: {error.strerror}") from None


def _as_data(sighting: Sighting) -> dict[str, Any]:
    position = sighting.position and [round(each, 4) for each in sighting.position]
    return {
        "name": sighting.name,
        "box": [round(float(edge), 1) for edge in sighting.box],
        "position": position,
    }


def _as_line(sighting: Sighting) -> str:
    box = ", ".join(f"{edge:.0f}" for edge in sighting.box)
    parts = [f"  {sighting.name:<14}", f"score {sighting.score:.2f}", f"{f'box [{box}]':<26}"]
    if sighting.position:
        parts.append("at [{:.3f}, {:.3f}, {:.3f}]".format(*sighting.position))
    if sighting.yaw is not None:
        parts += [f"width {sighting.width * 1000:.0f} mm"] if sighting.width else []
        parts.append(f"yaw {math.degrees(sighting.yaw):.0f} deg")
    return "  ".join(parts).rstrip()
