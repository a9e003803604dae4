"""The AMCL parameters of Nav2 or ROS 1, from a file that is used as it is."""

from __future__ import annotations

import re
from pathlib import Path

from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import MAX_TEXT_BYTES, Files, decode_text
from missiontree.core.settings import validate
from missiontree.core.yaml_reader import Scalar, Table, Yaml, read_yaml
from missiontree.skills.localization.settings import LocalizationSettings

_SAME_MEANING = (
    "min_particles", "max_particles", "kld_err", "kld_z", "alpha1", "alpha2", "alpha3", "alpha4", "alpha5",
    "z_hit", "z_rand", "sigma_hit", "laser_likelihood_max_dist", "laser_max_range", "max_beams",
    "update_min_d", "update_min_a",
)  # fmt: skip
_OURS = {name: name for name in _SAME_MEANING} | {
    "pf_err": "kld_err",
    "pf_z": "kld_z",
    "robot_model_type": "motion_model",
    # ROS 1's names
    "odom_model_type": "motion_model",
    **{f"odom_alpha{number}": f"alpha{number}" for number in range(1, 6)},
    **{f"laser_{name}": name for name in ("z_hit", "z_rand", "sigma_hit", "max_beams")},
}
_SECTION = re.compile(r"""\s*["']?([\w/*]*/)?(amcl|\*\*)["']?\s*:""")
_AS_WE_DO = {"laser_model_type": "likelihood_field", "resample_interval": 1}


def with_nav2(
    settings: LocalizationSettings,
    path: Path,
    files: Files,
    notes: list[Problem],
    asked_at: Place | None = None,
) -> LocalizationSettings:
    """The file's values, under those that `settings` sets itself. The ignored keys are listed in `notes`."""
    parameters, problems = _read_section(files.read_bytes(path, MAX_TEXT_BYTES, asked_at), str(path))
    if parameters is None:
        raise InputError.at(
            str(path),
            "there is no 'amcl:' section with 'ros__parameters:' in it, nor are there ROS 1's parameters",
        )
    values: dict[str, Yaml] = {}
    key_places, ignored = {}, []
    for key, value in parameters.values.items():
        written = value.inferred() if isinstance(value, Scalar) else value
        if key == "odom_model_type" and "corrected" not in str(written):
            text = f"ROS 1's '{written}' scales its noise otherwise; the alphas are taken as for '{written}-corrected'"
            notes.append(Problem(value.place, text, warning=True))
        if _OURS.get(key) == "motion_model":
            value = Scalar(value.place, _motion_model(str(written), value.place), quoted=True)
        if key == "laser_max_range" and written == -1:  # Nav2's way to say: the lidar's own
            continue
        if key in _OURS:
            values[_OURS[key]], key_places[_OURS[key]] = value, parameters.key_places[key]
        elif key not in _AS_WE_DO or _AS_WE_DO[key] != written:
            ignored.append(key)
    theirs = validate(LocalizationSettings, Table(parameters.place, values, key_places), problems)
    merged = theirs.model_copy(update={name: getattr(settings, name) for name in settings.model_fields_set})
    if merged.min_particles > merged.max_particles:
        raise InputError.at(asked_at or str(path), "with this file, min_particles is above max_particles")
    if ignored:
        notes.append(Problem(Place(str(path)), f"these keys are ignored: {', '.join(ignored)}", warning=True))
    return merged


def _read_section(content: bytes, file: str) -> tuple[Table | None, list[Problem]]:
    """The rest of the file may hold anything, even what is no YAML until a launch file has filled it in."""
    try:
        text = decode_text(content, file)
    except InputError:
        text = content.decode("utf-8-sig", "replace").replace("\r\n", "\n")
    lines = text.split("\n")
    starts = [number for number, line in enumerate(lines) if _SECTION.match(line)]
    for start in sorted(starts, key=lambda number: "**" in lines[number]):
        indent = _indent(lines[start])
        after = (
            n for n in range(start + 1, len(lines)) if _is_content(lines[n]) and _indent(lines[n]) <= indent
        )
        end = next(after, len(lines))
        own = "\n" * start + "\n".join(lines[start:end])
        problems: list[Problem] = []
        try:
            document = read_yaml(own, file, problems)
        except InputError as error:
            if "needs a complete &" not in error.problems[0].message:
                raise
            document = read_yaml(text, file, problems)  # it uses an anchor of another section
        if section := _amcl_section(document):
            return section, [problem for problem in problems if start < problem.place.line <= end]
    problems = []
    document = read_yaml(text, file, problems)
    return _amcl_section(document) or _flat_form(document), problems


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _amcl_section(node: Yaml, name: str = "") -> Table | None:
    """The node may sit under a namespace, and a whole nav2_params.yaml holds many others."""
    if not isinstance(node, Table):
        return None
    parameters, node_name = node.values.get("ros__parameters"), name.rpartition("/")[2]
    if node_name in ("amcl", "**") and isinstance(parameters, Table):
        return parameters
    if node_name == "amcl":
        return _flat_form(node)
    keys = sorted(node.values, key=lambda key: key.endswith("**"))
    return next(filter(None, (_amcl_section(node.values[key], key) for key in keys)), None)


def _flat_form(node: Yaml) -> Table | None:
    """ROS 1 has the parameters directly in the file, or directly under `amcl`."""
    return node if isinstance(node, Table) and node.values.keys() & _OURS.keys() else None


def _motion_model(name: str, place: Place) -> str:
    for mark, model in (("diff", "differential"), ("omni", "omnidirectional")):
        if mark in name.lower():
            return model
    raise InputError.at(place, "use nav2_amcl::DifferentialMotionModel or nav2_amcl::OmniMotionModel")
