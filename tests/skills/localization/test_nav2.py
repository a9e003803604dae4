import pytest

from missiontree.config.robot import read_robot
from missiontree.core.errors import InputError
from missiontree.core.files import Files
from missiontree.skills.localization.nav2 import with_nav2
from missiontree.skills.localization.settings import LocalizationSettings
from tests.support import shared_file


def read(path):
    notes = []
    return with_nav2(LocalizationSettings(), path, Files(), notes), [note.message for note in notes]


def test_a_real_file_is_used_as_it_is_and_ignored_keys_are_listed():
    settings, (note,) = read(shared_file("maps/robotic_finale/amcl.yaml"))
    assert (settings.alpha1, settings.sigma_hit, settings.update_min_d) == (0.2, 0.2, 0.25)
    assert "z_short, z_max" in note
    assert "alpha1" not in note
    assert "laser_model_type" not in note


def test_amcl_is_found_under_a_namespace_among_other_nodes(write):
    text = """
        /**: {ros__parameters: {max_beams: 2}}
        planner_server: {ros__parameters: {max_beams: 3}}
        robot1:
          amcl:
            ros__parameters:
              robot_model_type: "nav2_amcl::OmniMotionModel"
              pf_err: 1e-2
              laser_max_range: -1.0
              laser_model_type: beam
    """
    settings, notes = read(write("nav2_params.yaml", text))
    assert (settings.motion_model, settings.kld_err) == ("omnidirectional", 0.01)
    assert (settings.max_beams, settings.laser_max_range) == (60, 30)
    assert notes == ["these keys are ignored: laser_model_type"]


def test_a_robot_file_names_it_relative_to_itself_and_its_own_values_win(write):
    write("robots/amcl.yaml", "amcl: {ros__parameters: {alpha1: 0.3, alpha2: 0.3}}")
    robot = write("robots/r.yaml", "version: 1\nskills: {localization: {nav2: amcl.yaml, alpha2: 0.01}}")
    settings = read_robot(robot, Files(), []).skills.localization
    assert (settings.alpha1, settings.alpha2) == (0.3, 0.01)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("alpha1: -1", r"amcl.yaml:3:\d+: .*alpha1"),
        ("robot_model_type: legged", r"amcl.yaml:3:\d+: use nav2_amcl::Differential"),
        ("min_particles: 9000", "min_particles"),
        ("", "no 'amcl:' section"),
    ],
)
def test_a_bad_value_is_refused_at_its_place(write, line, complaint):
    with pytest.raises(InputError, match=complaint):
        read(write("amcl.yaml", f"amcl:\n  ros__parameters:\n    {line}\n"))
