"""A tuned setting takes effect or is refused."""

import pytest

from missiontree import InputError


def particles_after(harness, **settings):
    run = harness.mission("goto")
    run.tick(5)
    for name, value in settings.items():
        run.session.tune(f"skills.localization.{name}", value)
    run.tick(60)
    return run.context.estimator.particles


@pytest.mark.parametrize(
    ("name", "value"),
    [("alpha3", 1.0), ("sigma_hit", 0.3), ("max_beams", 5), ("update_min_d", 5), ("fusion.gyro_noise", 1.0)],
)
def test_a_localisation_setting_changes_the_filter(harness, name, value):
    assert particles_after(harness, **{name: value}).tolist() != particles_after(harness).tolist()


def test_tuning_to_the_same_value_changes_nothing(harness):
    assert particles_after(harness, sigma_hit=0.1).tolist() == particles_after(harness).tolist()


def test_the_number_of_particles_can_grow(harness):
    assert len(particles_after(harness, max_particles=3000, min_particles=3000)) == 3000


def test_a_setting_that_is_no_longer_read_is_refused(harness):
    run = harness.tree("robot: rover\nworld: depot\ntree: {parallel: [build_map, wait: 9]}")
    run.session.tune("skills.mapping.resolution", 0.1)
    run.tick(2)
    run.session.tune("skills.mapping.period", 1.0)
    before = run.context.robot
    for setting in ("mapping.resolution", "localization.fusion.gyro_bias"):
        with pytest.raises(InputError, match="set it in the robot file"):
            run.session.tune(f"skills.{setting}", 0.2)
    assert run.context.robot is before
