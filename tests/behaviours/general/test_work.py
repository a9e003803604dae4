"""`next_order` and `ask`, on a scripted robot."""

import pytest

from missiontree import InputError, Status

MISSION = """
params: {go: true}
orders: {fields: {n: {type: int, minimum: 0}}}
tree:
  reactive_sequence:
    - wait_until: $go
    - while:
        condition: $robot.expects_orders
        do:
          always_succeed:
            KIND:
              - next_order
              - sequence: [wait: 1, log: fetched $order.n]
              - sequence: [wait: 1, condition: $order.n != 13, log: brought $order.n]
"""


def order(n, at=0, **more):
    return {"at": at, "fields": {"n": n}, **more}


@pytest.fixture
def start(harness):
    return lambda *orders, kind="sequence_with_memory": harness.tree(
        MISSION.replace("KIND", kind), script={"orders": orders}
    )


def steps(run):
    assert run.run() is Status.SUCCESS
    return ", ".join(message.replace("order script-", "") for message in run.messages)


def test_the_most_urgent_goes_first_and_then_the_oldest(start):
    run = start(order(1), order(2, 0.2), order(3, 0.3), order(4, 0.5, priority=2))
    assert [word for word in steps(run).split(", ") if "done" in word] == [f"{n}: done" for n in (1, 4, 2, 3)]


def test_after_a_failure_or_a_cancellation_the_next_order_starts_from_the_top(start):
    run = start(order(13), order(2, cancel_at=3.5), order(3, cancel_at=1.5), order(4))
    assert steps(run) == (
        "fetched 13, 3: cancelled, 1: failed (condition_false), fetched 2, 2: cancelled, fetched 4, brought 4, 4: done"
    )


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("sequence_with_memory", "fetched 1, brought 1, 1: done, fetched 2, brought 2, 2: done"),
        ("sequence", "fetched 1, fetched 2, brought 2, 2: done, fetched 1, brought 1, 1: done"),
    ],
)
def test_an_order_that_is_halted_is_taken_up_again(start, kind, expected):
    run = start(order(1), order(2, 0.5, priority=1), kind=kind)
    run.tick(30)
    run.write(go=False)
    run.tick(5)
    assert run.session.blackboard["robot"].orders_waiting == 2
    run.write(go=True)
    assert steps(run) == expected


def test_a_script_that_does_not_suit_is_refused(start):
    with pytest.raises(InputError, match="order 2: n: must be at least 0"):
        start(order(1), order(-1))


@pytest.mark.parametrize(
    ("ports", "answers", "ending"),
    [
        ({}, [{"question": "other", "answer": "red"}, {"answer": "BLUE", "after": 1}], ("blue", None, 1.05)),
        ({"timeout": 2}, [{"after": 5}], (None, "no_answer", 2)),
        ({"timeout": 2, "default": "none"}, [], ("none", None, 2)),
        ({}, [], (None, "no_answer", 0.05)),
    ],
)
def test_ask(harness, ports, answers, ending):
    run = harness(
        "ask", {"question": "Which?", "choices": ["red", "blue"], **ports}, script={"answers": answers}
    )
    run.run()
    assert (run.outputs.get("answer"), run.reason, run.time) == ending
