import sys
import threading

import pytest
from std_msgs.msg import String
from std_srvs.srv import Trigger

from missiontree import Leaf, Output
from tests.ros.peer import LATCHED

RESTING = "tree: {wait: 1 h}"
MISSION = """
    world: depot
    tree:
      sequence:
        - compute: {here: $robot.pose}
        - plan_astar: {goal: [16.5, 10.5], path: $route}
        - parallel:
            - hoard: {thing: $odd}
            - wait: {seconds: 1 h, name: rest}
"""


class Oddity:
    def __init__(self):
        self.lock = threading.Lock()

    def __str__(self):
        raise RuntimeError("not to be looked at")


class Hoard(Leaf):
    thing = Output(object)

    def steps(self):
        while True:
            self.thing, self.feedback_message = Oddity(), self.context.now
            yield


@pytest.fixture
def interfaces():
    pytest.importorskip("py_trees_ros", reason="py_trees_ros is not installed")
    from py_trees_ros_interfaces import msg, srv

    return msg, srv


@pytest.fixture
def session(interfaces, peer, host, write):
    running = host(write("odd.yaml", MISSION), plugins=[Hoard])
    peer.until(lambda: "odd" in running.blackboard)
    return running


def test_without_py_trees_ros_it_says_so_and_the_rest_works(peer, host, write, caplog, monkeypatch):
    monkeypatch.setitem(sys.modules, "py_trees_ros", None)
    host(write("rest.yaml", RESTING))
    assert peer.call(Trigger, "missiontree/pause").success
    assert peer.call(Trigger, "missiontree/resume").success
    (warning,) = caplog.messages
    assert "py_trees_ros is not installed" in warning


@pytest.mark.parametrize(
    ("source", "named"),
    [("__version__ = '2.1.1'", "2.1.1"), ("import py_trees; py_trees.gone", "(version unknown)")],
)
def test_a_mismatched_py_trees_ros_is_named_with_a_pair_that_works(
    peer, host, write, caplog, monkeypatch, source, named
):
    monkeypatch.syspath_prepend(write("py_trees_ros.py", source).parent)
    monkeypatch.setitem(sys.modules, "py_trees_ros", None)  # so that what was there is put back
    del sys.modules["py_trees_ros"]
    host(write("rest.yaml", RESTING))
    assert peer.call(Trigger, "missiontree/pause").success
    assert f"py_trees_ros {named} does not work with py_trees 2." in caplog.text
    assert "is known to work" in caplog.text


def test_a_tree_watcher_sees_names_kinds_and_fresh_feedback_whatever_a_leaf_holds(peer, session, interfaces):
    msg, srv = interfaces
    options = msg.SnapshotStreamParameters(
        blackboard_data=True, blackboard_activity=True, snapshot_period=1e9
    )
    request = srv.OpenSnapshotStream.Request(parameters=options)
    topic = peer.call(srv.OpenSnapshotStream, "missiontree/snapshot_streams/open", request).topic_name
    trees = peer.listen(msg.BehaviourTree, topic, LATCHED)
    peer.until(lambda: trees[1:])
    first, nodes = ({node.name: node for node in tree.behaviours} for tree in trees[:2])
    assert (nodes["rest"].status, nodes["rest"].message) == (msg.Behaviour.RUNNING, "3600 s")
    assert (nodes["sequence"].type, nodes["rest"].class_name[-5:]) == (msg.Behaviour.SEQUENCE, ".Wait")
    assert float(nodes["hoard"].message) > float(first["hoard"].message)
    assert trees[1].blackboard_activity[0].current_value == "<Oddity>"


def test_the_activity_stream_shows_our_reads_and_writes(peer, host, write, interfaces):
    msg, srv = interfaces
    host(write("m.yaml", "params: {n: 0}\ntree: {repeat: {times: forever, do: {compute: {n: $n + 1}}}}"))
    options = msg.SnapshotStreamParameters(blackboard_activity=True, snapshot_period=0.1)
    request = srv.OpenSnapshotStream.Request(parameters=options)
    topic = peer.call(srv.OpenSnapshotStream, "missiontree/snapshot_streams/open", request).topic_name
    trees = peer.listen(msg.BehaviourTree, topic, LATCHED)
    activity = peer.until(lambda: trees and trees[-1].blackboard_activity)
    assert {(item.client_name, item.key, item.activity_type) for item in activity} == {
        ("compute", "/mission/n", "READ"),
        ("compute", "/mission/n", "WRITE"),
    }


def test_a_blackboard_watcher_gets_placeholders_for_odd_values(peer, session, interfaces):
    _, srv = interfaces
    listing = peer.call(srv.GetBlackboardVariables, "missiontree/blackboard_streams/get_variables")
    assert {"/mission/route", "/mission/here.x"} <= set(listing.variables)
    topic = peer.call(srv.OpenBlackboardStream, "missiontree/blackboard_streams/open").topic
    ticks = session.ticks
    peer.until(lambda: session.ticks > ticks + 3)  # a watcher is not that quick to subscribe
    boards = peer.listen(String, topic)
    text = peer.until(lambda: boards)[0].data
    assert ("<Oddity>" in text, "path of" in text, session.outcome.done()) == (True, True, False)


def test_a_request_that_py_trees_ros_chokes_on_costs_only_a_warning(peer, session, interfaces, caplog):
    _, srv = interfaces
    request = srv.OpenSnapshotStream.Request(topic_name="two words")
    assert not peer.call(srv.OpenSnapshotStream, "missiontree/snapshot_streams/open", request).topic_name
    assert "a watcher could not be served" in caplog.text
    ticks = session.ticks
    peer.until(lambda: session.ticks > ticks + 3)
