import struct
from pathlib import Path

import numpy as np
import pytest

from missiontree.core.errors import InputError
from missiontree.skills.slam.graph_file import graph_bytes, parse_graph, read_graph

SAMPLE = Path(__file__).parents[2] / "compatibility/formats/pose_graph_1/floor.graph"


def test_what_is_read_is_written_the_same():
    graph = read_graph(SAMPLE)
    again = parse_graph(graph_bytes(graph), "again").graph
    assert np.array_equal(again.poses, graph.poses)
    assert np.array_equal(again.edges, graph.edges)
    for first, second in zip(graph.keys, again.keys, strict=True):
        assert np.array_equal(first.scan.ranges, second.scan.ranges, equal_nan=True)


def test_any_cut_or_flipped_byte_is_refused():
    whole = SAMPLE.read_bytes()
    for index in (*range(60), *range(60, len(whole), 997)):
        for content in (whole[:index], whole[:index] + bytes([whole[index] ^ 1]) + whole[index + 1 :]):
            with pytest.raises(InputError, match=r"a\.graph: .*pose graph"):
                parse_graph(content, "a.graph")


def test_a_newer_version_asks_for_an_upgrade():
    content = bytearray(SAMPLE.read_bytes())
    struct.pack_into("<I", content, content.index(b"\n") + 1, 2)
    with pytest.raises(InputError, match=r"version 2 is newer .* upgrade"):
        parse_graph(bytes(content), "a.graph")


@pytest.mark.parametrize(
    ("field", "value", "complaint"),
    [("end", 10**6, "do not join"), ("step", np.nan, "not finite"), ("covariance", 0, "not positive")],
)
def test_nonsense_with_a_right_checksum_is_refused(field, value, complaint):
    graph = read_graph(SAMPLE)
    graph.edges[field][3] = value
    with pytest.raises(InputError, match=complaint):
        parse_graph(graph_bytes(graph), "a.graph")
