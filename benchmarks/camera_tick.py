"""The tick of `patrol` on the wall clock while camera=opencv runs three detectors, beside the same run without.

The camera plays a video of real balls with a tag pasted in. The network has random weights, and the work of a
small YOLO. Both runs are recorded. A tick is timed from when it was due, so waiting for the interpreter counts.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from onnx import TensorProto, helper, numpy_helper, save

from benchmarks._common import Figure, data_file, duration
from missiontree.behaviours.framework.events import Failure
from missiontree.config.camera import Camera
from missiontree.language.load import Request, load_mission, load_robot
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.skills.vision.tags import dictionary_of

SECONDS, FRAME_RATE = duration(30, "SECONDS_EACH", least=15), 30
LAYERS = [(3, 16, 2), (16, 32, 2), (32, 64, 2), *[(64, 64, 1)] * 6, (64, 7, 1)]  # channels in and out, stride


def write_model(path: Path) -> None:
    rng, nodes, weights = np.random.default_rng(0), [], []
    for number, (ins, outs, stride) in enumerate(LAYERS):
        weights.append(
            numpy_helper.from_array(np.float32(rng.normal(0, 0.02, (outs, ins, 3, 3))), f"w{number}")
        )
        inputs, shape = [f"x{number}", f"w{number}"], {"strides": [stride] * 2, "pads": [1] * 4}
        nodes += [helper.make_node("Conv", inputs, [f"c{number}"], **shape)]
        nodes += [helper.make_node("Relu", [f"c{number}"], [f"x{number + 1}"])]
    weights.append(numpy_helper.from_array(np.int64([1, 7, -1]), "shape"))
    nodes.append(helper.make_node("Reshape", [f"x{len(LAYERS)}", "shape"], ["boxes"]))
    ends = (("x0", [1, 3, 640, 640]), ("boxes", [1, 7, 6400]))
    first, last = (helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in ends)
    graph = helper.make_graph(nodes, "load", [first], [last], weights)
    save(helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 13)]), path)


def write_video(path: Path) -> None:
    tag = np.pad(cv2.aruco.generateImageMarker(dictionary_of("36h11"), 3, 64), 12, constant_values=255)
    pictures = [
        cv2.resize(cv2.imread(str(p)), (640, 360))
        for p in sorted(data_file("vision/balls/field").rglob("*.jpg"))
    ]
    video = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), FRAME_RATE, (640, 360))
    for number in range(round((SECONDS + 20) * FRAME_RATE)):
        picture = pictures[number // 3 % len(pictures)]
        picture[: len(tag), : len(tag)] = tag[..., None]
        video.write(picture)
    video.release()


def ticks_of(folder: Path, *connections: str) -> tuple[np.ndarray, list]:
    """Each tick's seconds, with and without the wait for a core; and the readings with their ages."""
    colours = {"size": 0.19, "names": {f"{colour}_ball": colour for colour in ("red", "blue", "purple")}}
    onnx = {"model": str(folder / "model.onnx"), "names": ["a", "b", "c"]}
    camera = {
        "height": 0.6,
        "pitch": 0.5,
        "detectors": [{"colours": colours}, {"tags": {"size": 0.1}}, {"onnx": onnx}],
    }
    robot = load_robot("rover").model_copy(update={"camera": Camera.model_validate(camera)})
    simulated = [f"{device}=sim" for device in sorted(robot.devices - {"camera"})]
    mission = load_mission(Request("patrol", robot, connect=[*simulated, *connections]))
    session = prepare(mission, RunOptions(speed=1.0, record=folder / "run.mcap"), [])
    plain_wait, times, readings, due = session._wait, [], {}, [0.0, 0.0]

    def wait() -> None:
        now, observation = time.monotonic(), session.context.observation
        queued = int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9  # waiting for a core
        if observation.time > 1:
            times.append((now - due[0], now - due[0] - (queued - due[1])))
        due[1] = queued
        if (reading := observation.detections) and observation.link_is_up("camera"):
            readings.setdefault(reading.stamp, (reading, observation.time - reading.stamp))
        if observation.time > SECONDS + 1:
            session.end("interrupted", Failure("long_enough"))
        plain_wait()
        due[0] = session.clock._pacer._due

    session._wait = wait
    result = session.run()
    assert result.reason == "long_enough", result
    return np.array(times), [each for stamp, each in readings.items() if stamp > 1]


def main() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_model(folder / "model.onnx")
        write_video(folder / "video.avi")
        alone, _ = ticks_of(folder)
        size = (folder / "run.mcap").stat().st_size
        seeing, readings = ticks_of(folder, f"camera=opencv:{folder / 'video.avi'}")
        added = (folder / "run.mcap").stat().st_size - size
    for label, times, most in (("no camera", alone, None), ("vision on", seeing, 10)):
        whole, own = np.percentile(times, 99, axis=0) * 1000
        yield Figure(f"{label}: median of {len(times)} ticks", np.median(times[:, 0]) * 1000, "ms")
        yield Figure(f"{label}: 99th percentile", whole, "ms", at_most=most)
        yield Figure(f"{label}: the same, less the tick's wait for a core", own, "ms")
    ratio = np.percentile(seeing[:, 0], 99) / np.percentile(alone[:, 0], 99)
    yield Figure("99th percentile, vision on over no camera", ratio, "x")
    yield Figure("pictures looked at", len(readings) / SECONDS, "a second", at_least=3)
    yield Figure("boxes in each", np.mean([len(reading.boxes) for reading, _ in readings]), at_least=2)
    yield Figure(
        "a reading's age at its first tick, median", np.median([age for _, age in readings]) * 1000, "ms"
    )
    yield Figure("added to the recording", added / SECONDS / 1000, "kB a second")
