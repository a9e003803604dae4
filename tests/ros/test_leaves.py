import math
import signal
import time

import pytest
from geometry_msgs.msg import PoseStamped
from py_trees.common import Status
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from std_msgs.msg import Float32, String
from std_srvs.srv import SetBool
from test_msgs.action import Fibonacci

from missiontree.core.errors import InputError, RunFault
from missiontree.core.geometry import Pose
from missiontree.drivers.ros.geometry import pose_message
from missiontree.testing.workshop import Workshop
from tests.ros.peer import LATCHED, PATIENCE

LONG = 1e6  # s of mission time, which races in a harness
SWITCH = {"service": "/switch", "type": "std_srvs/srv/SetBool", "request": {"data": True}, "timeout": LONG}
COUNT = {"action": "count", "type": "test_msgs/action/Fibonacci", "goal": {"order": 5}, "timeout": LONG}


def finish(peer, tree):
    peer.until(lambda: tree.tick() is not Status.RUNNING)
    return tree.reason or "success"


def tick_alone_until(tree, feedback):
    """The peer is not polled, so it answers nothing meanwhile."""
    deadline = time.monotonic() + PATIENCE
    while tree.tick() is Status.RUNNING and feedback not in tree.session.root.feedback_message:
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert tree.status is Status.RUNNING


class Counter:
    """An action server whose goals wait until the test ends them."""

    def __init__(self, peer):
        self.goals = []
        self.server = ActionServer(
            peer.rclpy,
            Fibonacci,
            "count",
            self._execute,
            goal_callback=lambda goal: GoalResponse.ACCEPT if goal.order > 0 else GoalResponse.REJECT,
            handle_accepted_callback=lambda goal: self.goals.append(goal),
            cancel_callback=lambda goal: CancelResponse.ACCEPT,
        )

    def end(self, goal, how):
        self._how = how
        goal.execute()

    def _execute(self, goal):
        getattr(goal, self._how)()
        return Fibonacci.Result(sequence=[goal.request.order])


def test_publish_sends_a_pose_as_its_message_type(peer, harness):
    heard = peer.listen(PoseStamped, "target")
    tree = harness.tree(f"""
        params: {{there: [1, 2, 90 deg]}}
        tree:
          ros_publish: {{topic: /target, type: geometry_msgs/PoseStamped, message: $there, wait: {LONG}}}
    """)
    assert finish(peer, tree) == "success"
    peer.until(lambda: heard)
    assert (heard[0].header.frame_id, heard[0].pose) == ("map", pose_message(Pose(1, 2, math.pi / 2)))


def test_publish_succeeds_without_a_listener_and_a_latched_message_waits_for_one(peer, harness):
    note = {"topic": "note", "type": "std_msgs/msg/String", "message": {"data": "hello"}}
    assert harness("ros_publish", note | {"topic": "unheard"}).run() is Status.SUCCESS
    assert harness("ros_publish", note | {"latched": True}).tick() is Status.SUCCESS
    heard = peer.listen(String, "note", LATCHED)
    assert peer.until(lambda: heard)[0].data == "hello"


def test_a_halted_publish_sends_nothing(peer, harness):
    tree = harness("ros_publish", {"topic": "note", "type": "std_msgs/String", "wait": LONG})
    assert tree.tick() is Status.RUNNING
    tree.halt()
    heard = peer.listen(String, "note")
    peer.until(lambda: tree.tick() and peer.rclpy.count_publishers("note"))
    peer.turn()
    assert not heard


def test_wait_for_takes_only_a_matching_message(peer, harness):
    level = Float32(data=0.5)
    peer.repeat(level, "level")  # best effort
    tree = harness.tree("""
        tree:
          sequence:
            - ros_wait_for: {topic: level, type: std_msgs/Float32, message: $first}
            - ros_wait_for: {topic: level, type: std_msgs/Float32, match: {data: 0.1}, message: $second}
            - compute: {drop: $first.data - $second.data}
    """)
    peer.until(lambda: tree.tick() and "first" in tree.outputs)
    for _ in range(5):
        peer.turn()
        assert tree.tick() is Status.RUNNING
    level.data = 0.1
    assert finish(peer, tree) == "success"
    assert tree.outputs["drop"] == pytest.approx(0.4)


def test_wait_for_reads_a_latched_pose_again_and_again(peer, harness):
    peer.rclpy.create_publisher(PoseStamped, "dock", LATCHED).publish(
        PoseStamped(pose=pose_message(Pose(3, 4)))
    )
    tree = harness(
        "ros_wait_for", {"topic": "dock", "type": "geometry_msgs/msg/PoseStamped", "latched": True}
    )
    assert finish(peer, tree) == "success"
    assert tree.outputs["pose"] == Pose(3, 4)
    assert tree.tick() is Status.SUCCESS


def test_wait_for_ignores_what_came_while_it_was_halted_and_times_out(peer, harness):
    tree = harness.tree("tree: {ros_wait_for: {topic: go, type: std_msgs/String, timeout: 1}}")
    tree.tick()
    tree.halt()
    assert peer.say(String(), "go").wait_for_all_acked()
    tree.tick(3)
    tree.restart()
    assert (tree.run(), tree.reason) == (Status.FAILURE, "timeout")


@pytest.mark.parametrize(("switched", "ending"), [(True, "success"), (False, "refused")])
def test_a_service_answers(peer, harness, switched, ending):
    def answer(request, response):
        return SetBool.Response(success=switched, message=f"asked {request.data}")

    peer.rclpy.create_service(SetBool, "switch", answer)
    tree = harness("ros_service", SWITCH)
    assert finish(peer, tree) == ending
    assert tree.outputs["response"] == {"success": switched, "message": "asked True"}


@pytest.mark.parametrize(("leaf", "inputs"), [("ros_service", SWITCH), ("ros_action", COUNT)])
def test_a_missing_server_is_unavailable(harness, leaf, inputs):
    tree = harness(leaf, inputs | {"timeout": 1})
    assert (tree.run(), tree.reason) == (Status.FAILURE, "unavailable")


@pytest.mark.parametrize(("leaf", "inputs"), [("ros_service", SWITCH), ("ros_action", COUNT)])
def test_a_server_that_does_not_answer_blocks_no_tick_and_times_out(peer, harness, leaf, inputs):
    peer.rclpy.create_service(SetBool, "switch", lambda request, response: response)
    counter = Counter(peer)
    tree = harness(leaf, inputs)
    tick_alone_until(tree, "to answer")
    tree.session.clock.wait_for_tick(LONG)
    assert (tree.tick(), tree.reason) == (Status.FAILURE, "timeout")
    if leaf == "ros_action":
        tree.halt()
        peer.until(lambda: tree.tick() and counter.goals and counter.goals[0].is_cancel_requested)


def test_the_late_response_to_a_halted_call_is_dropped(peer, harness):
    def echo(request, response):
        return SetBool.Response(success=True, message=str(request.data))

    peer.rclpy.create_service(SetBool, "switch", echo)
    tree = harness("ros_service", SWITCH)
    tick_alone_until(tree, "to answer")
    tree.halt()
    tree.write(request={"data": False})
    tree.restart()
    assert finish(peer, tree) == "success"
    assert tree.outputs["response"]["message"] == "False"


@pytest.mark.parametrize(("how", "ending"), [("succeed", "success"), ("abort", "aborted")])
def test_an_action_shows_feedback_and_gives_its_result(peer, harness, how, ending):
    counter, tree = Counter(peer), harness("ros_action", COUNT)
    goal = peer.until(lambda: tree.tick() and counter.goals)[0]
    peer.chores.append(lambda: goal.publish_feedback(Fibonacci.Feedback(sequence=[1, 1])))
    peer.until(lambda: tree.tick() and tree.session.root.feedback_message == "{sequence: [1, 1]}")
    peer.chores.clear()
    counter.end(goal, how)
    assert finish(peer, tree) == ending
    assert tree.outputs["result"] == {"sequence": [5]}


def test_a_goal_may_be_rejected(peer, harness):
    Counter(peer)
    assert finish(peer, harness("ros_action", COUNT | {"goal": {"order": -1}})) == "rejected"


def test_someone_else_may_cancel_the_goal(peer, harness):
    counter, tree = Counter(peer), harness("ros_action", COUNT)
    goal = peer.until(lambda: tree.tick() and counter.goals)[0]
    peer.chores.append(tree.tick)
    peer.call(Fibonacci.Impl.CancelGoalService, "count/_action/cancel_goal")
    peer.chores.clear()
    counter.end(goal, "canceled")
    assert finish(peer, tree) == "canceled"


def test_a_server_that_goes_away_fails_the_leaf(peer, harness):
    counter, tree = Counter(peer), harness("ros_action", COUNT)
    peer.until(lambda: tree.tick() and tree.session.root.feedback_message == "accepted")
    counter.server.destroy()
    assert finish(peer, tree) == "server_lost"


def test_a_halt_before_the_goal_is_accepted_still_cancels_it(peer, harness):
    counter, tree = Counter(peer), harness("ros_action", COUNT)
    tick_alone_until(tree, "to answer")
    tree.halt()
    assert not counter.goals
    peer.until(lambda: tree.tick() and counter.goals and counter.goals[0].is_cancel_requested)


def test_a_goal_after_a_halt_gets_its_own_result(peer, harness):
    counter, tree = Counter(peer), harness("ros_action", COUNT)
    peer.until(lambda: tree.tick() and tree.session.root.feedback_message == "accepted")
    tree.halt()
    tree.halt()
    tree.write(goal={"order": 8})
    tree.restart()
    peer.until(lambda: tree.tick() and len(counter.goals) == 2 and counter.goals[0].is_cancel_requested)
    counter.end(counter.goals[0], "canceled")
    for _ in range(5):
        peer.turn()
        assert tree.tick() is Status.RUNNING
    counter.end(counter.goals[1], "succeed")
    assert finish(peer, tree) == "success"
    assert tree.outputs["result"] == {"sequence": [8]}


@pytest.mark.parametrize(("how", "goals"), [("canceled", 2), ("abort", 2), ("succeed", 1)])
def test_a_pause_cancels_a_goal_that_is_sent_again_unless_it_was_reached(peer, harness, how, goals):
    counter, tree = Counter(peer), harness("ros_action", COUNT | {"cancel_on_pause": True})
    peer.until(lambda: tree.tick() and tree.session.root.feedback_message == "accepted")
    tree.session.pause()
    peer.until(lambda: counter.goals[0].is_cancel_requested)
    counter.end(counter.goals[0], how)
    for _ in range(10):
        peer.turn()
        tree.session.tick()
    assert len(counter.goals) == 1
    tree.session.resume()
    if goals == 2:
        peer.until(lambda: tree.tick() and counter.goals[1:])
        counter.end(counter.goals[1], "succeed")
    assert (finish(peer, tree), len(counter.goals)) == ("success", goals)


def test_a_pause_leaves_other_goals_alone_and_cancels_one_that_is_accepted_late(peer, host, write):
    counter = Counter(peer)
    kept, pausable = COUNT | {"goal": {"order": 3}}, COUNT | {"cancel_on_pause": True}
    session = host(write("two.yaml", f"tree: {{parallel: [ros_action: {kept}, ros_action: {pausable}]}}"))
    deadline = time.monotonic() + PATIENCE
    while not session.ticks or not all("to answer" in n.feedback_message for n in session.root.children):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    session.call_soon(session.pause)
    while not session.paused:
        time.sleep(0.01)
    peer.until(lambda: len(counter.goals) == 2 and any(goal.is_cancel_requested for goal in counter.goals))
    assert {goal.request.order: goal.is_cancel_requested for goal in counter.goals} == {3: False, 5: True}
    session.call_soon(session.resume)
    assert peer.until(lambda: counter.goals[2:])[0].request.order == 5
    for goal in counter.goals:
        counter.end(goal, "succeed")
    assert peer.until(session.outcome.done)


def test_the_end_of_a_run_cancels_a_goal_that_is_not_yet_accepted(peer):
    counter = Counter(peer)
    with Workshop() as harness:
        tick_alone_until(harness("ros_action", COUNT), "to answer")
        peer.while_blocked_in(harness.close)
    assert counter.goals[0].is_cancel_requested


def test_a_signal_cancels_the_goal_before_the_process_ends(peer, spawn, write):
    counter = Counter(peer)
    run = spawn("run", write("count.yaml", f"tree: {{ros_action: {COUNT}}}"))
    peer.until(lambda: counter.goals)
    run.send_signal(signal.SIGINT)
    peer.until(lambda: counter.goals[0].is_cancel_requested)
    assert run.wait(PATIENCE) == 130


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"type": "std_srvs/srv/SetBol"}, "did you mean 'SetBool'"),
        ({"type": "no_such_srvs/srv/Thing"}, "no srv package 'no_such_srvs'"),
        ({"request": {"dat": True}}, "did you mean 'data'"),
        ({"request": {"data": 3}}, "data: expected true or false"),
    ],
)
def test_what_does_not_suit_the_type_is_refused_before_the_first_tick(harness, change, complaint):
    with pytest.raises(InputError, match=complaint):
        harness("ros_service", SWITCH | change)


def test_a_value_that_turns_out_not_to_fit_is_a_fault(harness):
    tree = harness.tree("""
        tree:
          sequence:
            - compute: {level: 16 * 16}
            - ros_publish: {topic: level, type: std_msgs/UInt8, message: {data: $level}, wait: 0}
    """)
    with pytest.raises(RunFault, match="bad_message: data: must be from 0 to 255"):
        tree.tick()
