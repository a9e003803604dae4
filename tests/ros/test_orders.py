import json

from std_msgs.msg import String

from tests.ros.peer import LATCHED

MISSION = """
orders: {fields: {n: int}}
tree: {repeat: {times: forever, do: {sequence: [next_order, ask: is $order.n there]}}}
"""


def test_orders_answers_and_cancellations_come_over_topics(peer, host, write):
    host(write("m.yaml", MISSION))
    statuses, questions = (
        peer.listen(String, "missiontree/order_status"),
        peer.listen(String, "missiontree/questions", LATCHED),
    )
    senders = {
        name: peer.rclpy.create_publisher(String, f"missiontree/{name}", 10)
        for name in ("order", "answer", "cancel_order")
    }
    peer.until(lambda: questions and all(sender.get_subscription_count() for sender in senders.values()))

    def send(topic, body, **awaited):
        senders[topic].publish(String(data=json.dumps(body)))
        peer.until(lambda: any(awaited.items() <= json.loads(each.data).items() for each in statuses))

    send("order", {"id": "bad", "fields": {"n": "many"}}, id="bad", error="malformed")
    send("order", {"id": "a", "fields": {"n": 7}}, id="a", status="active")
    peer.until(lambda: "is 7 there" in questions[-1].data)
    send("order", {"id": "b", "fields": {"n": 8}}, id="b", status="waiting")
    send("cancel_order", {"id": "b"}, id="b", status="cancelled")
    send("answer", {"id": 1, "answer": "ok"}, id="a", status="done")
