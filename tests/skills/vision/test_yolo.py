import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from missiontree.core.errors import InputError
from missiontree.skills.vision.placing import centre_of_box
from tests.skills.vision.drawing import Scene, camera_with, seen

RED = np.full((64, 128, 3), (0, 0, 255), np.uint8)  # in a 64 x 64 input it is halved, and 16 rows down
THINGS = [
    ((32, 32, 8, 16), 0.9, 1),
    ((33, 32, 8, 16), 0.8, 1),
    ((8, 24, 8, 8), 0.7, 0),
    ((50, 30, 8, 8), 0.3, 0),
]


def output(layout, classes=2):
    rows = np.zeros(
        {"v5": (252, 5 + classes), "v8": (84, 4 + classes), "end_to_end": (300, 6)}[layout], np.float32
    )
    for row, ((x, y, width, height), score, index) in zip(rows, THINGS, strict=False):
        index = min(index, classes - 1)
        if layout == "v5":
            row[:5], row[5 + index] = (x, y, width, height, score**0.5), score**0.5
        elif layout == "v8":
            row[:4], row[4 + index] = (x, y, width, height), score
        elif score != 0.8:  # the model has dropped it itself
            row[:] = x - width / 2, y - height / 2, x + width / 2, y + height / 2, score, index
    return (rows.T if layout == "v8" else rows)[None]


@pytest.fixture
def model(tmp_path):
    def save(answer, names="{0: 'cone', 1: 'red_ball'}", shape=(1, 3, 64, 64), **settings):
        """Its answer is scaled by the first channel of the input's middle pixel, so only red, from 0 to 1, is right."""
        constants = {"answer": answer, "first": np.array([0, 0, 32, 32]), "last": np.array([1, 1, 33, 33])}
        nodes = [
            helper.make_node("Slice", ["images", "first", "last"], ["pixel"]),
            helper.make_node("Squeeze", ["pixel"], ["red"]),
            helper.make_node("Mul", ["answer", "red"], ["output0"]),
        ]
        ends = [
            [helper.make_tensor_value_info(*each)]
            for each in (("images", TensorProto.FLOAT, shape), ("output0", TensorProto.FLOAT, answer.shape))
        ]
        graph = helper.make_graph(
            nodes, "tiny", *ends, [numpy_helper.from_array(v, k) for k, v in constants.items()]
        )
        made = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
        helper.set_model_props(made, {"imgsz": "[64, 64]"} | ({"names": names} if names else {}))
        onnx.save(made, tmp_path / "modèle.onnx")
        return camera_with({"onnx": {"model": str(tmp_path / "modèle.onnx"), **settings}}, pitch=45)

    return save


@pytest.mark.parametrize("layout", ["v5", "v8", "end_to_end"])
@pytest.mark.parametrize("classes", [1, 2, 3])
@pytest.mark.parametrize("named", [True, False])
def test_each_layout_gives_the_same_boxes(model, layout, classes, named):
    names = [f"{'thing' if named else 'class'}_{index}" for index in range(classes)]
    found = seen(model(output(layout, classes), str(dict(enumerate(names))) if named else ""), RED)
    assert [each.name for each in found] == [names[min(1, classes - 1)], names[0]]
    assert [each.box for each in found] == [(56, 16, 72, 48), (8, 8, 24, 24)]
    assert [each.score for each in found] == pytest.approx([0.9, 0.7])


def test_the_model_is_fed_red_first(model):
    assert seen(model(output("v8")), RED[..., ::-1].copy()) == []


@pytest.mark.parametrize(
    "names", ["{1: 'red_ball', 0: 'cone'}", "['cone', 'red_ball']", '{"0": "cone", "1": "red_ball"}']
)
def test_names_come_from_the_metadata_and_the_input_may_be_of_any_size(model, names):
    found = seen(model(output("v8"), names, ("batch", 3, "height", "width")), RED)
    assert [(each.name, each.colour) for each in found] == [("red_ball", "red"), ("cone", None)]


def test_a_known_width_gives_the_distance_and_else_the_floor_does(model):
    ball = seen(model(output("v5"), sizes={"red_ball": 0.1}), RED)[0]
    assert ball.position == pytest.approx((0.4 * 0.5**0.5, 0, 0.5 - 0.4 * 0.5**0.5), abs=0.004)
    assert seen(model(output("v5")), RED)[0].position == pytest.approx((0.3, 0, 0.2), abs=0.002)


def placed(ball, radius, width, pitch, upside_down=False):
    """Where a network's perfect box round that ball puts it."""
    picture = Scene(camera_with("tags", pitch=pitch)).ball("red", (*ball, radius), radius).picture
    rows, columns = np.nonzero(picture[:: -1 if upside_down else 1, :: -1 if upside_down else 1, 1] < 90)
    camera = camera_with("tags", pitch=pitch, roll=np.pi * upside_down)
    box = columns.min(), rows.min(), columns.max() + 1, rows.max() + 1
    return centre_of_box(camera.pipeline().shot(picture, camera.pose()), box, width)


@pytest.mark.parametrize("ball", [(0.025, 0), (0, 0), (0.2, 0.1), (-0.1, 0.1)])
def test_from_above_a_thing_of_unknown_size_is_on_the_floor(ball):
    assert placed(ball, 0.02, None, pitch=90) == pytest.approx((*ball, 0.02), abs=0.003)


@pytest.mark.parametrize("upside_down", [False, True])
def test_a_things_foot_is_found_however_the_camera_is_rolled(upside_down):
    assert placed((1, 0.3), 0.095, None, 25, upside_down) == pytest.approx((1, 0.3, 0.095), abs=0.03)


@pytest.mark.parametrize(("ball", "width"), [((1, 1.08), 0.19), ((0.17, 0), 0.19), ((0.25, 0), None)])
def test_a_box_has_no_position_if_the_pictures_edge_cuts_off_what_would_tell_it(ball, width):
    assert placed(ball, 0.095, width, pitch=25) is None


def test_a_ball_just_in_front_of_the_robot_keeps_its_position():
    assert placed((0.28, 0), 0.095, 0.19, pitch=25) == pytest.approx((0.28, 0, 0.095), abs=0.04)


@pytest.mark.parametrize(
    ("answer", "options", "message"),
    [
        (np.zeros((1, 1000), np.float32), {}, r"unknown layout: its output is \[1, 1000\]"),
        (np.zeros((1, 38, 84), np.float32), {}, "unknown layout.* for 2 classes"),
        (output("v8"), {"shape": (1, 1, 64, 64)}, "unknown layout: it takes"),
        (output("v8"), {"names": "cone, ball"}, "class names .* cannot be read"),
        (output("v8"), {"sizes": {"red_bal": 0.1}}, "did you mean 'red_ball'"),
    ],
)
def test_a_model_that_cannot_be_used_is_refused_before_any_picture(model, answer, options, message):
    with pytest.raises(InputError, match=message):
        model(answer, **options).pipeline()


def test_a_file_that_is_no_model(write):
    with pytest.raises(InputError, match=r"best\.pt: this is no ONNX model"):
        camera_with({"onnx": {"model": str(write("best.pt", "PK weights"))}}).pipeline()
