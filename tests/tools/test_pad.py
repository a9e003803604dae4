import math

import pytest

from missiontree.core.errors import InputError
from missiontree.core.geometry import STOP, Twist
from missiontree.tools.pad import Pad


@pytest.fixture
def pad():
    made = Pad(lambda: made.now)
    made.now = 100.0
    made.hold = lambda press, ticket=None: made.take(
        {"press": press, "move": [0.5, 0, 0], "ticket": ticket or made.now}
    )
    return made


def test_it_stops_when_the_page_goes_silent(pad):
    pad.hold("a")
    pad.now += 0.25
    assert pad.move == Twist(0.5)
    pad.now += 0.1
    assert pad.move == STOP


def test_an_order_that_was_overtaken_by_its_release_or_held_up_is_void(pad):
    pad.take({"press": "a"})
    pad.hold("a")
    assert pad.move == STOP
    pad.hold("b", ticket=99.0)
    assert pad.move == STOP
    pad.hold("b")
    assert pad.move == Twist(0.5)
    pad.let_go()
    pad.hold("b")
    assert pad.move == STOP


@pytest.mark.parametrize(
    ("move", "ticket"),
    [
        ([2, 0, 0], 100),
        ([math.nan, 0, 0], 100),
        ([1, 0], 100),
        ("up", 100),
        ([1, 0, 0], 101),
        ([1, 0, 0], None),
    ],
)
def test_a_bad_order_is_refused(pad, move, ticket):
    with pytest.raises(InputError):
        pad.take({"press": "a", "move": move, "ticket": ticket})
    assert pad.move == STOP
