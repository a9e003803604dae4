"""Random trees of every control node, random edits, and what each step's count should be.

The counts are worked out from the written tree alone, and use nothing of the product.
"""

import itertools
import json
from collections import Counter
from dataclasses import dataclass, field

from missiontree import Status
from missiontree.behaviours import Composite, Decorator


class InTurn(Composite):
    """A user's sequence that declares nothing, and notes its place only after the tick."""

    def initialise(self):
        self.at = 0

    def decide(self):
        for index in range(self.at, len(self.children)):
            yield from self.children[index].tick()
            if self.children[index].status is not Status.SUCCESS:
                self.at = index
                return self.adopt(self.children[index])
        return Status.SUCCESS


class Checklist(Composite):
    """A user's sequence that follows edits."""

    def initialise(self):
        self.done = []

    def follow_edit(self, moves):
        if self.active:
            self.done = moves.of_all(self.done)

    def decide(self):
        for index, child in enumerate(self.children):
            if index not in self.done:
                yield from child.tick()
                if child.status is not Status.SUCCESS:
                    return self.adopt(child)
                self.done.append(index)
        return Status.SUCCESS


class ByStatus(Composite):
    """A user's sequence that keeps nothing but its children's statuses."""

    def decide(self):
        for child in self.children:
            if child.status is not Status.SUCCESS:
                yield from child.tick()
                if child.status is not Status.SUCCESS:
                    return self.adopt(child)
        return Status.SUCCESS


class Twice(Decorator):
    """A user's loop that declares nothing."""

    def initialise(self):
        self.count = 0

    def decide(self):
        while self.count < 2:
            yield from self.child.tick()
            if self.child.status is not Status.SUCCESS:
                return self.adopt(self.child)
            self.count += 1
        return Status.SUCCESS


USERS_NODES = [InTurn, Checklist, ByStatus, Twice]
SEQUENCES = ["sequence", "sequence_with_memory", "in_turn", "checklist", "by_status"]
LISTS = [*SEQUENCES, "fallback", "round_robin", "parallel", "quorum", "switch"]
GUARDED = ["reactive_sequence", "reactive_fallback", "pipeline"]  # the work is their last child
ROLES = ["if_then_else", "while_do_else", "recovery"]
TWO_ROUNDS = ["repeat", "retry", "for_each", "while", "twice", "recovery"]
PLAIN = [
    "allow_arm_out",
    "timeout",
    "on_halt",
    "rate",
    "always_succeed",
    "always_fail",
    "invert",
    "run_once",
    "subtree",
]
KINDS = sorted({*LISTS, *GUARDED, *ROLES, *TWO_ROUNDS, *PLAIN, "every"})


@dataclass(eq=False)
class Tree:
    kind: str
    number: int
    children: list = field(default_factory=list)
    ticks: int = 0  # that a step takes
    ok: bool = True  # how a step or a condition ends
    label: str = ""

    def walk(self):
        return [self, *(node for child in self.children for node in child.walk())]


class Grower:
    def __init__(self, rng):
        self.rng, self._numbers = rng, itertools.count()

    def node(self, kind, *children, **more):
        return Tree(kind, next(self._numbers), list(children), **more)

    def step(self):
        return self.node("step", ticks=self.rng.choice([0, 0, 1, 2]), ok=self.rng.random() < 0.8)

    def mission(self):
        depth = self.rng.choice([2, 2, 3])
        return self.node("sequence", self.node("always_succeed", self.tree(depth)), self.node("step"))

    def tree(self, depth):
        if depth == 0 or self.rng.random() < 0.1:
            return self.step()
        kind = self.rng.choice(KINDS + LISTS)
        if kind in LISTS:
            return self.node(kind, *(self.child_for(kind, depth) for _ in range(self.rng.randint(2, 3))))
        below = [self.tree(depth - 1) for _ in range({"if_then_else": 3}.get(kind, 1 + (kind in ROLES)))]
        if kind in GUARDED or kind == "while_do_else":
            below.insert(0, self.child_for(kind, depth))
        return self.node(kind, *below)

    def child_for(self, kind, depth):
        """The outcome must not depend on timing, as a resumed step starts again."""
        if kind == "pipeline":
            return self.node("run_once", self.node("step", ticks=self.rng.choice([0, 1])))
        if kind in (*GUARDED, "while_do_else"):
            ok = {"reactive_sequence": True, "reactive_fallback": False}.get(kind, self.rng.random() < 0.5)
            return self.node("condition", ok=ok)
        child = self.tree(depth - 1)
        return self.node("always_succeed", child) if kind in ("parallel", "quorum") else child

    def edit(self, root, running):
        """Changes `root` in place, mostly at a node whose number is `running`. Returns how, or None."""
        rng = self.rng
        nodes = [node for node in root.walk() if node.children]
        node = rng.choice([n for n in nodes if n.number in running or rng.random() < 0.15] or nodes)
        how, children = rng.choice(["insert", "delete", "reorder", "change"]), node.children
        free = len(children) - (node.kind in (*GUARDED, "switch"))  # the work, or the default, stays last
        if how == "change":
            return self._change(node) and how
        if node.kind == "if_then_else" and how != "reorder":
            children[2:] = [self.step()] if how == "insert" else []
        elif node.kind in ("if_then_else", "recovery") and how == "reorder":
            rng.shuffle(children)
        elif node.kind not in LISTS + GUARDED:
            return None
        elif how == "insert":
            children.insert(rng.randint(0, free), self.child_for(node.kind, 2))
        elif how == "delete" and free > 1:
            del children[rng.randrange(free)]
        elif how == "reorder" and free > 1:
            children[:free] = rng.sample(children[:free], free)
        else:
            return None
        return how

    def _change(self, node):
        index = self.rng.randrange(len(node.children))
        child, dice = node.children[index], self.rng.random()
        if child.kind == "step" and dice < 0.7:
            child.ticks = (child.ticks + 1) % 3
        elif child.kind == "timeout":
            node.children[index] = child.children[0]
        elif child.kind in SEQUENCES and dice < 0.3:
            child.kind = self.rng.choice(SEQUENCES)
        elif child.kind in LISTS and dice < 0.6:
            child.label += "x"
        else:
            node.children[index] = self.node("timeout", child)
        return True


def mission_text(root):
    subtrees = {}

    def written(node):
        kind, below, key = node.kind, [written(child) for child in node.children], f"k{node.number}"
        if kind == "step":
            return {"step": {"number": node.number, "ticks": node.ticks, "ok": node.ok}}
        if kind == "condition":
            return {"condition": f"{node.number} {'>=' if node.ok else '<'} 0"}
        if kind == "subtree":
            subtrees[key] = {"tree": below[0]}
            return key
        if kind == "while":
            body = {"sequence": [below[0], {"compute": {key: f"${key} + 1"}}]}
            return {"sequence": [{"set": {key: 0}}, {"while": {"condition": f"${key} < 2", "do": body}}]}
        if kind == "every":  # it never ends, so its one round ends it by failing
            return {"every": {"seconds": 999, "do": {"always_fail": {"do": below[0]}}}}
        cases = [child.number for child in node.children[:-1]]
        ports = {
            "switch": {"value": _switch_value(node), "cases": cases},
            "quorum": {"failures": 1},
            "repeat": {"times": 2},
            "retry": {"attempts": 2},
            "recovery": {"attempts": 2},
            "for_each": {"items": [1, 2], "as": f"${key}"},
            "timeout": {"seconds": 999},
            "rate": {"hz": 20},
            "on_halt": {"value": 1, "key": f"${key}"},
        }.get(kind, {})
        if kind in LISTS:
            ports["name"] = f"n{node.number}{node.label}"
        holds = {"children": below} if kind in LISTS + GUARDED + ROLES else {"do": below[0]}
        return {kind: ports | holds}

    tree = written(root)
    return json.dumps({"robot": "roarm_desk", "subtrees": subtrees, "tree": tree})


def _switch_value(node):
    """The case that it was grown with; for one switch in three, none."""
    if not hasattr(node, "value"):
        node.value = node.children[0].number if node.number % 3 else -1
    return node.value


def exact_counts(root):
    """How often each step succeeds in a whole mission."""
    counts, memory = Counter(), {}

    def run(node):
        kind, children = node.kind, node.children
        if kind in ("step", "condition"):
            counts[node.number] += node.ok and kind == "step"
            return node.ok
        if kind in ("sequence_with_memory", "round_robin"):
            start, count = memory.pop(node, 0), len(children)
            for index in range(start, count if kind != "round_robin" else start + count):
                if run(children[index % count]) == (kind == "round_robin"):
                    memory[node] = (index + 1) % count if kind == "round_robin" else index
                    return kind == "round_robin"
            return kind != "round_robin"
        if kind == "run_once":
            if node not in memory:
                memory[node] = run(children[0])
            return memory[node]
        if kind in ("fallback", "reactive_fallback"):
            return any(map(run, children))
        if kind == "switch":
            return run(next((c for c in children[:-1] if c.number == _switch_value(node)), children[-1]))
        if kind in ("if_then_else", "while_do_else"):
            return run(children[1 if run(children[0]) else 2])
        if kind == "retry":
            return any(map(run, children * 2))
        if kind == "recovery":
            return run(children[0]) or (run(children[1]) and run(children[0]))
        ok = all(map(run, children * (2 if kind in TWO_ROUNDS else 1)))
        return {"always_succeed": True, "always_fail": False, "every": False, "invert": not ok}.get(kind, ok)

    run(root)
    return +counts


def most_counts(node, rounds=1):
    """How often each step may succeed at most, however the others end."""
    if node.kind == "step":
        return Counter({node.number: rounds})
    rounds = 1 if node.kind == "run_once" else rounds * (2 if node.kind in TWO_ROUNDS else 1)
    return sum((most_counts(child, rounds) for child in node.children), Counter())
