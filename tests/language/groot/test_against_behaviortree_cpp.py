"""Generated trees with scripted leaves, ticked here and in BehaviorTree.CPP itself."""

import itertools
import random
from collections import defaultdict

import pytest

from missiontree import Leaf, Status
from missiontree.language.catalogue import Catalogue
from missiontree.language.groot.exporter import export_xml
from missiontree.language.groot.importer import import_xml
from missiontree.language.load import read_sound_mission

peer = pytest.importorskip("behaviortreepy")

TICKS = 30
BATCH = 100  # trees in one mission, each ticked on its own
CHAINS = ("Sequence", "Fallback", "ReactiveSequence", "ReactiveFallback")
SHARED = (*CHAINS, "Parallel", "Inverter", "ForceSuccess", "ForceFailure", "Repeat", "RetryUntilSuccessful")
FURTHER = ("SequenceWithMemory", "IfThenElse", "WhileDoElse", "ParallelAll", "Switch2", "RunOnce")


class Leaves:
    """Each leaf cycles through statuses that follow from its name. `log` has this tick's ticks and halts."""

    def __init__(self):
        self.scripts = {}
        self.log = defaultdict(list)

    def tick(self, name):
        if name not in self.scripts:
            statuses = random.Random(name).choices(
                ["SUCCESS", "FAILURE", "RUNNING"], [4, 3, 0 if "test" in name else 4], k=7
            )
            self.scripts[name] = itertools.cycle(statuses)
        self.log["ticked"].append(name)
        return next(self.scripts[name])

    def story(self, tick):
        story = []
        for _ in range(TICKS):
            self.log.clear()
            story.append((tick(), self.log["ticked"], sorted(self.log["halted"])))
        return story


def generate(seed, kinds, conditions=()):
    rng, names = random.Random(seed), (f"t{seed}_{number}" for number in itertools.count())

    def node(depth, may_skip=True):
        extra = ""
        if conditions and may_skip and rng.random() < 0.25:
            extra = f' {rng.choice(conditions)}="{rng.choice(["1 == 2", "2 > 1"])}"'
        if depth == 0 or (depth < 4 and rng.random() < 0.25):
            return f'<probe name="{next(names)}"{extra}/>'
        kind, count = rng.choice(kinds), 1
        if kind in (*CHAINS, "SequenceWithMemory", "Parallel", "ParallelAll"):
            count = rng.randint(1, 4)
        elif kind in ("IfThenElse", "WhileDoElse", "Switch2"):
            count = 3
        some = [-1, *range(1, count + 1)]
        extra += {
            "Parallel": f' success_count="{rng.choice(some)}" failure_count="{rng.choice(some)}"',
            "ParallelAll": f' max_failures="{rng.choice(some)}"',
            "Repeat": f' num_cycles="{rng.choice([-1, 0, 1, 2, 3])}"',
            "RetryUntilSuccessful": f' num_attempts="{rng.choice([-1, 1, 2, 3])}"',
            "Switch2": f' variable="{rng.choice(["1", "2.0", "other"])}" case_1="1" case_2="2"',
            "RunOnce": ' then_skip="false"',
        }.get(kind, "")
        children = [node(depth - 1) for _ in range(count)]
        if kind == "WhileDoElse":  # a deliberate difference: we halt the branch while the test is running
            children[0] = f'<is_so name="{next(names)}_test"/>'
        return f"<{kind}{extra}>{''.join(children)}</{kind}>"

    return node(4, may_skip=False)


def document(tree):
    return f'<root BTCPP_format="4"><BehaviorTree ID="Main">{tree}</BehaviorTree></root>'


def their_story(xml):
    leaves, factory = Leaves(), peer.BehaviorTreeFactory()

    def tick(node):
        return getattr(peer.NodeStatus, leaves.tick(node.name()))

    factory.register_simple_stateful_action(
        "probe", tick, tick, lambda node: leaves.log["halted"].append(node.name())
    )
    factory.register_simple_condition("is_so", tick)
    tree = factory.create_tree_from_text(xml)
    story = leaves.story(lambda: tree.tick_exactly_once().name)
    tree.halt_tree()
    return [("SUCCESS" if status == "SKIPPED" else status, *rest) for status, *rest in story]


def probe_for(leaves):
    class Probe(Leaf):
        aliases = ("is_so",)

        def update(self):
            return Status[leaves.tick(self.name)]

        def terminate(self, new_status):
            if new_status is Status.INVALID:
                leaves.log["halted"].append(self.name)

    return Probe


def compare(harness, write, trees):
    """Asserts that both agree on each tree that converts without a warning, and returns how many did."""
    leaves = Leaves()
    probe = probe_for(leaves)
    lines = "".join(f'\n<Sequence name="tree">{tree}</Sequence>' for tree in trees)
    conversion = import_xml(write("trees.xml", document(f"<Sequence>{lines}</Sequence>")), Catalogue([probe]))
    warned = {problem.place.line - 2 for problem in conversion.problems}
    roots = harness.tree(conversion.text, plugins=[probe]).session.root.children
    for index, (tree, root) in enumerate(zip(trees, roots, strict=True)):
        if index not in warned:
            ours = leaves.story(lambda root=root: root.tick_once() or root.status.name)
            assert ours == their_story(document(f"<Sequence>{tree}</Sequence>")), tree
    return len(trees) - len(warned)


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 1000, BATCH))
def test_a_thousand_trees_give_the_same_statuses_leaf_order_and_halts(harness, write, first):
    trees = [generate(seed, SHARED) for seed in range(first, first + BATCH)]
    assert compare(harness, write, trees) == BATCH


@pytest.mark.long
def test_the_further_control_nodes_agree_too(harness, write):
    trees = [generate(seed, SHARED + 2 * FURTHER) for seed in range(1000, 1200)]
    assert compare(harness, write, trees) == len(trees)


@pytest.mark.long
def test_preconditions_agree_unless_the_conversion_warns(harness, write):
    conditions = ("_skipIf", "_skipIf", "_while", "_successIf", "_failureIf")
    trees = [generate(seed, (*SHARED, *CHAINS, "IfThenElse"), conditions) for seed in range(2000, 2200)]
    assert compare(harness, write, trees) > len(trees) / 3


def test_exported_trees_behave_in_behaviortree_cpp_as_the_originals(write):
    catalogue = Catalogue([probe_for(Leaves())])
    originals = [document(generate(seed, SHARED)) for seed in range(3000, 3060)]
    compared = 0
    for original in originals:
        mission = write("tree.yaml", import_xml(write("tree.xml", original), catalogue).text)
        if "quorum" not in mission.read_text():  # which is exported under its own name
            exported = export_xml(read_sound_mission(str(mission), catalogue), catalogue)
            assert their_story(exported) == their_story(original)
            compared += 1
    assert compared > len(originals) / 2


@pytest.mark.parametrize(
    "code",
    [
        "r := 1 + 2 * 3 - -4",
        "r := (1 + 2) * 3 / 4",
        "r := (10 - 3) - 2; r *= 2; r -= 0x10",
        "a := 2; r := a > 1 && !(a == 3) || false ? 5 : 6",
        "a := 2; r := 1 < a < 2 ? 1 : a - (a - 1.5)",
        "s := 'x' .. \"y\"; r := s != 'xy' ? 1 : 2",
    ],
)
def test_scripts_compute_the_same(harness, write, code):
    xml = document(
        f'<Script code="{code.replace(chr(34), "&quot;").replace("&&", "&amp;&amp;").replace("<", "&lt;")}"/>'
    )
    theirs = peer.BehaviorTreeFactory().create_tree_from_text(xml)
    theirs.tick_exactly_once()
    ours = harness.tree(import_xml(write("script.xml", xml), Catalogue()).text)
    assert ours.run() is Status.SUCCESS
    assert ours.outputs["r"] == theirs.root_blackboard().get_double("r")
