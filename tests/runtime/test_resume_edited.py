"""`--resume` after the mission's file was edited."""

import pytest

import missiontree
from missiontree import Input, InputError, Leaf, Status
from missiontree.testing import assert_replays

MISSION = """
params: {early: a, late: z, stops: [p, q, r]}
subtrees:
  errand: {inputs: {to: str}, tree: {sequence: [step: set out, step: $to]}}
tree:
  sequence:
    - step: $early
    - step: b
    - for_each: {items: $stops, as: $stop, do: {step: $stop}}
    - for_each: {items: [u, v], as: $item, do: {step: $item}}
    - errand: e
    - step: $late
"""


class Step(Leaf):
    text = Input(str, main=True)
    done, failing = [], None

    def update(self):
        if self.text == Step.failing:
            return self.fail("broken")
        Step.done.append(self.text)
        return Status.SUCCESS


@pytest.fixture
def resume(write, tmp_path):
    robot = write("r.yaml", "base: {footprint: {radius: 0.2}}")

    def run(text, **options):
        Step.done = []
        return missiontree.run(write("m.yaml", text), robot, plugins=[Step], state=tmp_path / "s", **options)

    def after_failing(step, old, new, **options):
        Step.failing = step
        assert run(MISSION).reason == "broken"
        assert old in MISSION
        assert run(MISSION.replace(old, new), resume=True, **options).status == "success"
        return " ".join(Step.done)

    return after_failing


@pytest.mark.parametrize(
    ("failing", "old", "new", "rest"),
    [
        ("b", "step: b", "step: c", "c p q r u v set out e z"),
        ("b", "    - step: b\n", "", "p q r u v set out e z"),
        ("q", "[p, q, r]", "[p, x, r, s]", "x r s u v set out e z"),
        ("v", "[u, v]", "[u, w]", "w set out e z"),
        ("e", "errand: e", "errand: f", "f z"),
        ("z", "late: z", "late: y", "y"),
        ("z", "- step: $late", "- step: x\n    - step: y", "x y"),
    ],
)
def test_it_goes_on_where_the_finished_steps_match(resume, failing, old, new, rest):
    assert resume(failing, old, new) == rest


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("step: b", "step: c", r"m.yaml:7:7: .*'step' is finished, and differs"),
        ("    - step: b\n", "", r"'step' is finished, and is gone \(it was at line 7\)"),
        ("    - step: b\n", "    - wait: 1\n    - step: b\n", "'wait' is new, and stands among the finished"),
        ("early: a", "early: x", "the param 'early' that it used differs"),
        ("[u, v]", "[t, v]", "item 1 of 'for_each' is finished, and differs"),
    ],
)
def test_it_names_the_finished_step_that_differs(resume, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        resume("v", old, new)
    assert Step.done == []


def test_the_resumed_run_replays(resume, tmp_path):
    resume("v", "[u, v]", "[u, w]", record=tmp_path / "run.mcap")
    assert_replays(tmp_path / "run.mcap", plugins=[Step])
