"""The bundled robots that stand in where a command is given none."""

import yaml

from missiontree.config.robot import ROBOTS


def bundled_with_motors() -> str:
    """The first that has `hardware.motors`. The files are only skimmed, since one may need a plugin to load."""
    files = sorted(ROBOTS.glob("*.yaml"))
    return next(
        file.stem for file in files if "motors" in yaml.safe_load(file.read_bytes()).get("hardware", ())
    )
