"""The other side of a test: a second ROS node, which hears and answers only while it is polled."""

import time
from concurrent.futures import ThreadPoolExecutor

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from missiontree.config.robot import Robot
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.tf_message import tf_type
from missiontree.language.load import load_robot

PATIENCE = 90.0  # s; only a failing test, or one that is first to compile the kernels, waits this long
SENSOR = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def robot_with(name="rover", **sections):
    """A bundled robot that is patient enough for a loaded machine, unless `sections` say otherwise."""
    robot = dict(load_robot(name))
    patient = {"safety": {"stale_after": PATIENCE}, "ros": {"connect_timeout": PATIENCE}}
    return Robot.model_validate(robot | patient | sections)


class Peer:
    def __init__(self):
        self.node = RosNode("peer")
        self.rclpy = self.node.rclpy
        self.chores = []  # run on every turn of `until`

    def listen(self, kind, topic, qos=100):
        """The list that the topic's messages will be added to."""
        messages = []
        self.rclpy.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def repeat(self, message, topic, qos=SENSOR):
        """Publish `message`, as it then is, on every turn. Returns the chore."""
        publisher = self.rclpy.create_publisher(
            tf_type() if topic.startswith("/tf") else type(message), topic, qos
        )
        self.chores.append(lambda: publisher.publish(message))
        return self.chores[-1]

    def turn(self):
        for chore in [*self.chores]:
            chore()
        self.node.poll()
        time.sleep(0.01)

    def until(self, condition):
        """Returns what `condition` gives, once that is true."""
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            self.turn()
        return found

    def say(self, message, topic):
        """Publish once, reliably, as soon as someone listens."""
        publisher = self.rclpy.create_publisher(type(message), topic, 10)
        self.until(publisher.get_subscription_count)
        publisher.publish(message)
        return publisher

    def call(self, kind, service, request=None):
        client = self.rclpy.create_client(kind, service)
        self.until(client.service_is_ready)
        answer = client.call_async(request or kind.Request())
        self.until(answer.done)
        return answer.result()

    def while_blocked_in(self, work):
        """Take turns on another thread for as long as `work` holds this one."""
        done = []
        with ThreadPoolExecutor(1) as pool:
            turns = pool.submit(self.until, lambda: done)
            try:
                return work()
            finally:
                done.append(True)
                turns.result()
