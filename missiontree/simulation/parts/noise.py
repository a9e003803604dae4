"""Random numbers for sensors that need a few at every step."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain, count

import numpy as np

_BLOCK = 256


def standard_normals(rng: np.random.Generator) -> Callable[[], float]:
    """Gives what `rng.standard_normal` would from here on, but draws it in blocks, which is much cheaper."""
    return chain.from_iterable(rng.standard_normal(_BLOCK).tolist() for _ in count()).__next__
