"""What one scan says about the next, about the map, and about the pose."""

import numpy as np
import pytest

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.localization.continuity import follows, shows_slip
from missiontree.skills.localization.likelihood_field import LikelihoodField
from missiontree.skills.localization.prior_matching import match_near, narrowed
from missiontree.skills.localization.settings import LocalizationSettings
from missiontree.skills.localization.symmetric import diagonal, independent
from missiontree.skills.localization.views import View, without_repeats
from tests.building import ROOM, WALLS, box, grid_of, scan_from

HERE, STEP = Pose(1.5, 2, 0.4), Pose(0.25, 0, 0.1)
VAGUE = independent(0.15, 0.15, 0.01)


def field_of(walls):
    return LikelihoodField(grid_of(walls), LocalizationSettings())


def view_from(pose, **options):
    return View.of(scan_from(pose, **options), pose, 30.0)


@pytest.mark.parametrize("options", [{}, {"sweep": 1.0}, {"sweep": 3.0, "mount": Pose(0.3, -0.1, 2)}])
def test_a_scan_follows_from_the_last_unless_the_robot_was_moved(options):
    def follows_at(pose):
        before, after = scan_from(HERE, **options), scan_from(pose, **options)
        patches = [view_from(each, **options).patches for each in (HERE, pose)]
        return follows(before, patches[0], STEP, after, patches[1])

    assert follows_at(HERE.compose(STEP))
    assert not follows_at(Pose(8, 5, -2))


@pytest.mark.parametrize(("share", "slip"), [(1.0, False), (0.97, False), (0.65, True), (0.0, True)])
def test_slip_shows_without_a_map(share, slip):
    patches = view_from(HERE.compose(Pose(0.25 * share))).patches
    assert shows_slip(scan_from(HERE), Pose(0.25), patches) is slip


def test_a_thing_that_is_gone_leaves_the_fit_as_high_as_a_new_one_does():
    cabinet = box(1.9, 1.5, 2.5, 2.5)
    gone = field_of(WALLS + cabinet).fit(HERE, view_from(HERE).patches, ORIGIN)
    new = field_of(WALLS).fit(HERE, view_from(HERE, walls=WALLS + cabinet).patches, ORIGIN)
    assert gone.behind > 0.3
    assert (gone.agreement, new.agreement) == (1, 1)


def test_looking_again_at_the_same_things_is_no_more_evidence():
    view = view_from(HERE)
    assert sum(len(sight.fresh) for sight in without_repeats([view] * 9, 1000)) == len(view.patches)


def test_a_wall_says_nothing_of_the_way_along_it():
    slanted, pose = [((0, 0), (10, 4))], Pose(5, 3, 0.38)
    match = match_near(field_of(slanted), pose, VAGUE, view_from(pose, walls=slanted).patches, ORIGIN)
    along, across, _ = np.sqrt(diagonal(narrowed(VAGUE, match)))
    assert along > 0.07 > 0.03 > across


def test_a_beam_belongs_to_the_face_of_a_wall_that_it_meets():
    pose, ahead = Pose(6, 3.5), Pose(6.17, 3.5)
    thick = ROOM + box(-0.2, -0.2, 10.2, 7.2)
    match = match_near(field_of(thick), ahead, VAGUE, view_from(pose, walls=ROOM, sweep=1.0).patches, ORIGIN)
    assert match.pose.x == pytest.approx(pose.x, abs=0.03)
