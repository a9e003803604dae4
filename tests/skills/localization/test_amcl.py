"""The particle filter and its parts: motion models, likelihood field, scan matching."""

import math
from itertools import pairwise

import numpy as np
import pytest

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.localization.amcl import Amcl
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.motion_model import MotionModel
from missiontree.skills.localization.scan_matching import refine
from missiontree.skills.localization.settings import LocalizationSettings
from tests.building import WALLS, box, drive, gap, grid_of, lap, scan_from

SETTINGS = LocalizationSettings()
HERE = Pose(1.5, 2, 0.4)


@pytest.fixture(scope="module")
def field():
    return LikelihoodField(grid_of(), SETTINGS)


def moved(step, **settings):
    """The samples that trust the wheels."""
    model = MotionModel(LocalizationSettings(**settings), np.random.default_rng(0))
    return model.sample(np.zeros((4000, 3)), step)[model.log_priors(4000) == 0]


@pytest.mark.parametrize("model", ["differential", "omnidirectional"])
@pytest.mark.parametrize("step", [Pose(0.5, 0.1, 0.3), Pose(-0.5), Pose(0, 0.4), Pose(yaw=-1)])
def test_samples_centre_on_the_step(model, step):
    assert moved(step, motion_model=model).mean(axis=0) == pytest.approx((step.x, step.y, step.yaw), abs=0.04)


def test_reversing_is_no_noisier_than_driving_forwards():
    assert moved(Pose(-0.5)).std(axis=0) == pytest.approx(moved(Pose(0.5)).std(axis=0), rel=0.05)


@pytest.mark.parametrize(("model", "sideways"), [("differential", 0), ("omnidirectional", 0.5)])
def test_only_the_omnidirectional_model_slides_sideways(model, sideways):
    samples = moved(Pose(1), motion_model=model, alpha2=0, alpha5=0.25)
    assert samples[:, 1].std() == pytest.approx(sideways, abs=0.03)


@pytest.mark.parametrize("beams", [1, 33, 180])
def test_likelihoods_equal_the_textbooks_also_off_the_map(field, beams):
    points = scan_from(HERE).points[:beams]
    poses = [HERE, Pose(1.6, 2.05, 0.43), Pose(7, 5, -2), Pose(-1e6, 40)]
    expected = []
    for pose in poses:
        distances = field.grid.distances_at(pose.to_parent(points))
        expected.append(np.log(0.5 * np.exp(-0.5 * (distances / 0.1) ** 2) + 0.5).sum())
    scores = field.log_likelihoods(np.array([(p.x, p.y, p.yaw) for p in poses]), points)
    assert scores == pytest.approx(expected, abs=0.01 * beams)


def test_the_fit_tells_a_crowd_from_a_wrong_place(field):
    crowd = WALLS + box(1.9, 1.2, 2.1, 2.8) + box(0.9, 2.4, 1.9, 2.6) + box(0.9, 1.4, 1.9, 1.6)
    crowded = field.fit(HERE, scan_from(HERE, walls=crowd).points, ORIGIN)
    assert crowded.explained < 0.4
    assert crowded.agreement > 0.95
    assert field.fit(Pose(8, 5, -2), scan_from(HERE).points, ORIGIN).agreement < 0.4


@pytest.mark.parametrize("error", [Pose(0.15, -0.1, 0), Pose(-0.1, 0.1, 0.04), Pose(yaw=-0.05)])
def test_matching_is_finer_than_a_cell(field, error):
    match = refine(field, HERE.compose(error), scan_from(HERE).points)
    assert gap(match.pose, HERE) < 0.02
    assert match.score > 0.95


def test_matching_leaves_alone_what_a_corridor_does_not_show():
    corridor = [((0, 1), (10, 1)), ((0, 3), (10, 3))]
    points = scan_from(Pose(5, 2), walls=corridor).points
    match = refine(
        LikelihoodField(grid_of(corridor), SETTINGS), Pose(5.3, 2.1), points[abs(points[:, 0]) < 3]
    )
    assert gap(match.pose, Pose(5.3, 2)) < 0.02


def worst_error(field, steps, poses, **settings):
    amcl = Amcl(field, LocalizationSettings(**settings), np.random.default_rng(0))
    amcl.start_near(poses[0].compose(Pose(0.15, -0.15, 0.08)))
    pairs = zip([ORIGIN, *steps], poses, strict=True)
    return max(gap(amcl.update(step, scan_from(pose).points), pose) for step, pose in pairs)


def steps_of(poses):
    return [now.relative_to(before) for before, now in pairwise(poses)]


def test_the_yaw_of_the_maps_origin_counts():
    turned = LikelihoodField(grid_of(origin=Pose(3, -6, 0.7), shape=(300, 320)), SETTINGS)
    assert worst_error(turned, steps_of([record.odometry for record in drive()]), lap()) < 0.05


def test_it_survives_odometry_that_reports_reversing_as_forwards(field):
    poses = [Pose(x, 1.2) for x in (2, 2.3, 2.6, 2.3, 2.0, 1.7, 1.4, 1.7)]
    assert worst_error(field, [Pose(0.3)] * 7, poses) < 0.03


def test_it_follows_an_omnidirectional_base(field):
    poses = [Pose(pose.x, pose.y, math.sin(index / 5)) for index, pose in enumerate(lap())]
    steps = [Pose(step.x, step.y * 1.3, step.yaw) for step in steps_of(poses)]
    assert worst_error(field, steps, poses, motion_model="omnidirectional") < 0.03


def test_kld_sampling_spends_particles_only_on_doubt(field):
    amcl = Amcl(field, LocalizationSettings(start_spread=1, start_yaw_spread=0.5), np.random.default_rng(0))
    amcl.start_near(HERE)
    counts = []
    for _ in range(5):
        amcl.update(ORIGIN, scan_from(HERE).points)
        counts.append(len(amcl.particles))
    assert (counts[0], counts[-1]) == (2000, 500)
    assert amcl.spread < 0.1
