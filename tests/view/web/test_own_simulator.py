from missiontree.view.run_plot import RunPlot
from tests.simulation.test_plugins import telling
from tests.view.web.served import eventually


def test_the_page_and_the_plot_draw_no_truth_of_another_form(serve, mission, tmp_path):
    truth = {"pose": "up", "objects": 7, "collisions": "few", "level": 2}
    run = serve(mission, observers=[RunPlot(tmp_path / "run.png")], **telling(truth))
    eventually(lambda: run.frames and run.state()["now"])
    shown = run.state()["now"]["scene"]["truth"]
    assert shown == {"pose": None, "objects": None, "collisions": None, "level": 2}
    run.stop()
    assert (tmp_path / "run.png").exists()
