from matplotlib.colors import to_rgb

from missiontree.core.shapes import GREY
from missiontree.robocon.drawing import silo_shapes


def test_a_silo_shows_its_balls_from_the_left_whatever_their_colour():
    _, red, blue, other = silo_shapes(0, 9, ["red", "blue", "not a colour"])
    assert [to_rgb(ball.colour).index(max(to_rgb(ball.colour))) for ball in (red, blue)] == [0, 2]
    assert red.x < blue.x < other.x
    assert (blue.y, other.colour) == (9, GREY)
