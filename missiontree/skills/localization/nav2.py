"""Nav2's AMCL parameters, from a file that is used as it is."""

from __future__ import annotations

from pathlib import Path

from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import Files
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
}
_AS_WE_DO = {"laser_model_type": "likelihood_field", "resample_interval": 1}


def with_nav2(
    settings: LocalizationSettings,
    path: Path,
    files: Files,
    notes: list[Problem],
    asked_at: Place | None = None,
) -> LocalizationSettings:
    """The file's values, under those that `settings` sets itself. The ignored keys are listed in `notes`."""
    problems: list[Problem] = []
    parameters = _amcl_section(read_yaml(files.read_text(path, asked_at), str(path), problems))
    if parameters is None:
        raise InputError.at(str(path), "there is no 'amcl:' section with 'ros__parameters:' in it")
    values: dict[str, Yaml] = {}
    key_places, ignored = {}, []
    for key, value in parameters.values.items():
        written = value.inferred() if isinstance(value, Scalar) else value
        if key == "robot_model_type":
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


def _amcl_section(node: Yaml, name: str = "") -> Table | None:
    """The node may sit under a namespace, and a whole nav2_params.yaml holds many others."""
    if not isinstance(node, Table):
        return None
    parameters = node.values.get("ros__parameters")
    if name.rpartition("/")[2] in ("amcl", "**") and isinstance(parameters, Table):
        return parameters
    keys = sorted(node.values, key=lambda key: key.endswith("**"))
    return next(filter(None, (_amcl_section(node.values[key], key) for key in keys)), None)


def _motion_model(name: str, place: Place) -> str:
    for mark, model in (("diff", "differential"), ("omni", "omnidirectional")):
        if mark in name.lower():
            return model
    raise InputError.at(place, "use nav2_amcl::DifferentialMotionModel or nav2_amcl::OmniMotionModel")
