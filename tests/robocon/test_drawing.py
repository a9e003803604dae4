from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from missiontree.view.ball_plot import draw_balls_and_silos


def test_a_silo_shows_its_balls_from_the_left_whatever_their_colour():
    axes = Figure().add_subplot()
    draw_balls_and_silos(
        axes, {"silos": [[0, 9, ["red", "blue", "not a colour"]]], "balls": [[4, 10, "purple"]]}
    )
    red, blue, _, loose = sorted((p for p in axes.patches if isinstance(p, Circle)), key=lambda p: p.center)
    assert [
        to_rgb(ball.get_facecolor()).index(max(to_rgb(ball.get_facecolor()))) for ball in (red, blue)
    ] == [0, 2]
    assert (blue.center[1], loose.center) == (9, (4, 10))
