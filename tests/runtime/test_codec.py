import enum
import json
import math
import sys
import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from missiontree import Path, Pose, Twist
from missiontree.core.units import read_quantity
from missiontree.language.load import load_robot
from missiontree.runtime.codec import Unrestorable, decode, encode


@dataclass
class Parcel:
    where: Pose
    labels: list = field(default_factory=list)
    made = []

    def __post_init__(self):
        self.made.append(self)


class Size(enum.Enum):
    SMALL = 1


class Slot(NamedTuple):
    row: int
    size: Size


def through_json(value):
    return decode(json.loads(json.dumps(encode(value), allow_nan=False)))


SIMPLE = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary() | st.just("$")


@given(
    st.recursive(SIMPLE, lambda v: st.lists(v) | st.tuples(v, v) | st.dictionaries(SIMPLE, v), max_leaves=12)
)
def test_plain_values_come_back_exactly(value):
    assert repr(through_json(value)) == repr(value)


@pytest.mark.parametrize(
    "value",
    [
        Pose(1, 2, any_yaw=True),
        Twist(math.inf),
        {1, 2},
        1 + 2j,
        np.float32(0.1),
        Slot(1, Size.SMALL),
        Parcel(Pose()),
    ],
    ids=lambda value: type(value).__name__,
)
def test_typed_values_keep_their_type(value):
    back = through_json([value])[0]
    assert (back, type(back)) == (value, type(value))


def test_a_quantity_keeps_its_spelling_and_its_unit():
    back = through_json(read_quantity("90 deg"))
    assert (back, back.text, back.unit) == (math.pi / 2, "90 deg", "rad")


def test_arrays_come_back_exact_and_writable():
    path = Path(np.random.default_rng(0).normal(size=(2, 5)).T, final_yaw=0.5)
    back = through_json(path)
    assert (back.points == path.points).all()
    assert back.points.flags.writeable
    assert back.points.flags.c_contiguous
    assert (back.length, back.final_yaw) == (path.length, 0.5)


def test_what_cannot_be_stored_becomes_a_placeholder_that_is_refused():
    loop = []
    loop += [loop, loop]
    for value in (threading.Lock(), loop, np.array([print]), load_robot("rover").base):
        with pytest.raises(Unrestorable):
            through_json(value)


def test_decoding_neither_imports_nor_calls_anything():
    stored = encode(Parcel(Pose()))
    Parcel.made.clear()
    del stored["fields"]["labels"]  # as if the field had been added since
    assert (decode(stored).labels, Parcel.made) == ([], [])
    for name in ("this:s", "os:system", "threading:Thread"):
        with pytest.raises(Unrestorable):
            decode(stored | {"type": name})
    assert "this" not in sys.modules
