import numpy as np
import pytest
from scipy import ndimage

from missiontree.core.rasters import distance_transform, label_regions


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (37, 53), (200, 90)])
@pytest.mark.parametrize("share", [0.0, 0.01, 0.55, 1.0])
def test_distances_and_regions_are_exactly_scipys(shape, share):
    random = np.random.default_rng(0)
    mask = random.random(shape) < share
    mask.flat[random.integers(mask.size)] = True
    for view in (mask, mask.T):
        assert np.array_equal(
            distance_transform(view), ndimage.distance_transform_edt(~view).astype(np.float32)
        )
        assert np.array_equal(label_regions(view), ndimage.label(view)[0])
