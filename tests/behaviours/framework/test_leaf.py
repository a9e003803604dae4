import enum
import threading
import time
from typing import Literal

import py_trees
import pytest
from py_trees.ports import BehaviourWithPorts, PortInformation

from missiontree import Input, InputError, Leaf, Output, Pose, SkillFailure, Status, Twist
from missiontree.core.errors import RunFault
from missiontree.core.geometry import STOP
from missiontree.testing import FAILURE, RUNNING, SUCCESS


class Halve(Leaf):
    number = Input(int, minimum=0)
    half = Output(int)

    def update(self):
        if self.number % 2:
            return self.fail("odd", f"{self.number} is odd")
        self.half = self.number // 2
        return Status.SUCCESS


def test_ports_carry_values_in_and_out(harness):
    leaf = harness(Halve, {"number": 8})
    assert (leaf.tick(), leaf.outputs["half"]) == (SUCCESS, 4)
    leaf.write(number=3)
    assert (leaf.tick(), leaf.reason) == (FAILURE, "odd")


def test_a_value_out_of_range_at_run_time_is_a_fault(harness):
    leaf = harness(Halve, {"number": 8})
    leaf.write(number=-2)
    with pytest.raises(RunFault, match="number: must be at least 0"):
        leaf.tick()


def test_py_trees_sees_the_same_ports():
    assert Halve.input_ports()["number"].data_type is int
    assert list(Halve.output_ports()) == ["half"]


@pytest.mark.parametrize("name", ["name", "status", "drive", "update"])
def test_a_port_cannot_hide_what_every_behaviour_has(name):
    with pytest.raises(TypeError, match=f"cannot be called '{name}'"):
        type("Clash", (Leaf,), {name: Input(int)})


class Forgetful(Leaf):
    answer = Output(int)

    def update(self):
        return Status.SUCCESS


class Mute(Leaf):
    def update(self):
        pass


class Sneaky(Leaf):
    def update(self):
        self.drive(Twist(1))


@pytest.mark.parametrize(
    ("leaf", "reason"), [(Forgetful, "missing_output"), (Mute, "bad_status"), (Sneaky, "undeclared_actuator")]
)
def test_breaking_what_the_check_relied_on_is_a_fault(harness, leaf, reason):
    with pytest.raises(RunFault, match=reason):
        harness(leaf).tick()


class GivesUp(Leaf):
    commands = ("base",)

    def steps(self):
        self.drive(Twist(1))
        yield
        self.drive(Twist(1))
        raise SkillFailure("tired")


def test_the_request_of_a_leaf_that_fails_is_dropped(harness):
    leaf = harness(GivesUp)
    assert (leaf.run(), leaf.reason, leaf.commands.base) == (FAILURE, "tired", STOP)


def test_slow_work_does_not_hold_up_ticks_and_a_halt_drops_its_result(harness):
    release = threading.Event()

    class Think(Leaf):
        answer = Output(bool)

        def steps(self):
            self.answer = yield from self.in_background(lambda: release.wait(60), takes=1.0)

    leaf = harness(Think)
    assert leaf.tick(10) is RUNNING
    leaf.halt()
    release.set()
    leaf.tick(40)
    assert "answer" not in leaf.outputs
    leaf.restart()
    began = leaf.time
    assert (leaf.run(), leaf.outputs["answer"], leaf.time - began) == (SUCCESS, True, pytest.approx(1.05))


def test_a_leaf_that_overruns_the_tick_is_named_once(harness):
    class Dawdle(Leaf):
        def update(self):
            time.sleep(0.002)
            return Status.RUNNING

    leaf = harness(Dawdle)
    leaf.context.slow_tick = 0.001
    leaf.tick(3)
    (message,) = leaf.messages
    assert message.startswith("dawdle (harness.yaml:1:")
    assert message.endswith("in_background()")


def test_a_slow_bundled_leaf_does_not_ask_for_changes_to_its_code(harness):
    leaf = harness.tree("tree: {wait: 1}")
    leaf.context.slow_tick = 0.0
    leaf.tick()
    assert leaf.messages[0].endswith("lower tick_rate")


class Countdown(py_trees.behaviour.Behaviour):
    ended = []

    def __init__(self, name, ticks: int = 2):
        super().__init__(name)
        self.ticks = ticks

    def initialise(self):
        self.left = self.ticks

    def update(self):
        self.left -= 1
        return Status.RUNNING if self.left else Status.SUCCESS

    def terminate(self, new_status):
        self.ended.append(new_status)


def test_a_plain_py_trees_behaviour_is_a_leaf(harness):
    Countdown.ended.clear()
    leaf = harness(Countdown, {"ticks": 3})
    assert [leaf.tick() for _ in range(4)] == [RUNNING, RUNNING, SUCCESS, RUNNING]
    leaf.halt()
    assert Countdown.ended == [SUCCESS, Status.INVALID]


def test_a_plain_behaviour_follows_keys_that_the_mission_writes(harness):
    tree = harness.tree(
        "tree: {for_each: {items: [1, 4], as: $n, do: {countdown: {ticks: $n}}}}", plugins=[Countdown]
    )
    assert (tree.run(), len(tree.frames)) == (SUCCESS, 5)


class Double(BehaviourWithPorts, register=False):
    INPUT_PORTS = {"value": PortInformation(float)}
    OUTPUT_PORTS = {"twice": PortInformation(float)}

    def update(self):
        self._set_output("twice", 2 * self.get_input("value"))
        return Status.SUCCESS


def test_a_py_trees_behaviour_with_ports_is_wired(harness):
    leaf = harness(Double, {"value": 4})
    assert (leaf.tick(), leaf.outputs["twice"]) == (SUCCESS, 8.0)


def leaf_with(**members):
    return type("Mine", (Leaf,), members)


def succeed(self):
    return SUCCESS


def returning(value):
    def steps(self):
        yield
        return value(self)

    return steps


@pytest.mark.parametrize(
    ("steps", "status", "reason"),
    [
        (returning(lambda self: self.fail("jammed")), FAILURE, "jammed"),
        (returning(lambda self: FAILURE), FAILURE, "failed"),
        (returning(lambda self: SUCCESS), SUCCESS, None),
        (lambda self: None, SUCCESS, None),
        (lambda self: self.fail("jammed"), FAILURE, "jammed"),
    ],
)
def test_what_steps_returns_is_the_result(harness, steps, status, reason):
    leaf = harness(leaf_with(steps=steps))
    assert (leaf.run(), leaf.reason) == (status, reason)


@pytest.mark.parametrize(
    ("steps", "complaint"),
    [
        (returning(lambda self: False), "returned false"),
        (lambda self: (yield FAILURE), "yielded FAILURE"),
        (lambda self: (yield self.pause(3)), "yield from"),
        (lambda self: (yield self.drive(0.2)), "takes a Twist"),
    ],
)
def test_a_slip_in_steps_never_passes_for_success(harness, steps, complaint):
    with pytest.raises(RunFault, match=complaint):
        harness(leaf_with(steps=steps, commands=("base",))).run()


@pytest.mark.parametrize(
    ("declare", "complaint"),
    [
        (lambda: Input("float"), "a type such as float"),
        (lambda: Input(float, 5.0), "write default=5.0"),
        (lambda: Input(float, min=0), "no option 'min'"),
        (lambda: Input(float, unit="deg"), "write unit='rad'"),
        (lambda: leaf_with(reasons=["jammed"]), "write reasons as"),
    ],
)
def test_a_wrong_declaration_is_refused_where_it_stands(declare, complaint):
    with pytest.raises(TypeError, match=complaint):
        declare()


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"step": succeed}, "neither update"),
        ({"update": lambda self: (yield)}, "rename that method to steps"),
        ({"update": succeed, "needs": ("lidr",)}, "no device; did you mean 'lidar'"),
        ({"update": succeed, "needs": "arm"}, "needs the device 'arm'"),
        ({"update": succeed, "review": lambda self, values, robot, world: ()}, "it is a classmethod"),
        ({"update": succeed, "review": classmethod(lambda *_: [("robot", "too wide")])}, "too wide"),
    ],
)
def test_the_check_finds_a_class_that_could_not_run(harness, members, complaint):
    with pytest.raises(InputError, match=complaint):
        harness(leaf_with(**members))


def test_a_constructor_that_skips_its_base_class_is_named(harness):
    with pytest.raises(TypeError, match="must call super"):
        harness(leaf_with(update=succeed, __init__=lambda self, name: None))


class Colour(enum.Enum):
    RED = 1
    BLUE = 2


@pytest.mark.parametrize(
    ("port", "inputs", "value"),
    [
        (Input(float | None, default=None), {"id": "2"}, 2.0),
        (Input(Pose, default=[1, 2, 0]), {}, Pose(1, 2, 0)),
        (Input(Literal[1, 2]), {"id": 2}, 2),
        (Input(Colour), {"id": "blue"}, Colour.BLUE),
        (Input(list[float], minimum=0), {"id": [0, 1]}, [0, 1]),
    ],
)
def test_an_input_arrives_as_its_declared_type(harness, port, inputs, value):
    assert harness(leaf_with(update=succeed, id_=port), inputs).node("mine").id_ == value


def test_a_range_holds_for_each_item_of_a_list(harness):
    with pytest.raises(InputError, match="at least 0, not -1"):
        harness(leaf_with(update=succeed, times=Input(list[float], minimum=0)), {"times": [1, -1]})


def test_a_plain_behaviour_takes_a_status_by_its_name(harness):
    leaf = harness(py_trees.behaviours.TickCounter, {"duration": 1, "completion_status": "failure"})
    assert [leaf.tick(), leaf.tick()] == [RUNNING, FAILURE]
