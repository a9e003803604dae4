"""What other programs and commands make of a recording."""

import json
import math

import jsonschema
import numpy as np
from mcap.reader import make_reader

import missiontree
from missiontree.core.observation import Imu
from missiontree.runtime.recording.as_log import is_recording, read_recording
from missiontree.runtime.recording.conforming import conformed, restored
from missiontree.runtime.recording.format import TICK, dump, schema_of
from missiontree.runtime.recording.reader import Recording


def test_every_message_satisfies_its_schema_and_the_scans_lie_on_the_map(write, tmp_path):
    text = "robot: mobile_manipulator\nworld: depot\ntree: {sequence: [log: hi, drive: {vx: 0.3, seconds: 1}, fail]}"
    missiontree.run(write("m.yaml", text), record=(path := tmp_path / "r.mcap"))
    with path.open("rb") as stream:
        for schema, _, message in make_reader(stream).iter_messages():
            jsonschema.Draft7Validator(json.loads(schema.data)).validate(json.loads(message.data))
    notes = []
    records = list(read_recording(path, notes, {}, poses=True))
    assert (is_recording(path), is_recording(tmp_path / "m.yaml"), notes) == (True, False, [])
    assert len(records) >= 10
    assert np.all(np.diff([record.scan.stamp for record in records]) > 0)
    assert 0.15 < records[-1].pose.distance_to(records[0].pose) < 0.35


def test_empty_optional_fields_are_left_out_and_come_back_empty(write, tmp_path):
    missiontree.run(write("m.yaml", "world: depot\ntree: {wait: 0.2}"), record=(path := tmp_path / "r.mcap"))
    with path.open("rb") as stream:
        ticks = [json.loads(message.data) for _, _, message in make_reader(stream).iter_messages(TICK)]
    assert ticks[-1]["observation"]["imu"].keys() == {"stamp", "yaw_rate", "yaw"}
    assert not any("irregular" in tick for tick in ticks)
    *_, (observation, _) = Recording(path).ticks()
    assert observation.imu == Imu(**ticks[-1]["observation"]["imu"], acceleration=None)


def test_what_a_schema_cannot_hold_comes_back():
    schema = schema_of({"a": float, "b": {"c": str, "d": [float]}})
    data = dump({"a": math.nan, "b": {"c": None, "d": [1.0, -math.inf]}})
    written = json.loads(conformed(data, schema))
    jsonschema.validate(written, schema)
    assert restored(written) == json.loads(data)
