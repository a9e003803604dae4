"""Random trees of py_trees' own nodes, each both as a mission's YAML and as bare py_trees."""

import itertools
import operator

import py_trees
from py_trees import behaviours, composites, decorators, idioms, timers
from py_trees.common import ComparisonExpression, OneShotPolicy, ParallelPolicy, Status

from missiontree.behaviours.framework.node import snake_case

PARAMS = {"a": 1, "b": 2, "items": [3, 4, 5]}
STATUSES = [Status.SUCCESS, Status.FAILURE, Status.RUNNING]
SIGNS = {"==": operator.eq, "<": operator.lt, ">=": operator.ge, "xor": operator.xor, "or": operator.or_}


def stock():
    modules = (behaviours, composites, decorators, idioms, timers)
    found = {
        m
        for module in modules
        for m in vars(module).values()
        if getattr(m, "__module__", "") == module.__name__
    }
    classes = {m for m in found if isinstance(m, type) and not m.__abstractmethods__}
    return classes | {m for m in found if m.__module__ == idioms.__name__}


class Grower:
    """Each choice is a pair: what the mission writes, and what Python passes."""

    def __init__(self, random):
        self.random, self.used, self.bare = random, set(), {}
        self._names = (f"n{number}" for number in itertools.count())

    def grow(self, depth):
        name, pick = next(self._names), self.random.choice
        sources = sorted(stock(), key=lambda source: source.__name__)
        inner = [s for s in sources if s.__module__.endswith(("composites", "decorators", "idioms"))]
        source = pick(
            [s for s in sources if s not in inner] if depth == 0 else inner + [*self._composites()] * 3
        )
        self.used.add(source)
        count = 0 if source not in inner else 2 if source is idioms.either_or else self.random.randint(1, 3)
        slot = self._slot(source)
        grown = [
            self.grow(self.random.randrange(depth))
            for _ in range(1 if slot in ("child", "behaviour") else count)
        ]
        children = [bare for _, bare in grown]
        pairs = self._arguments(source, name, children)
        written = {"name": name, **{port: pair[0] for port, pair in pairs.items() if pair[0] is not None}}
        passed = {port: pair[1] for port, pair in pairs.items()}
        if slot in ("child", "behaviour"):
            written["do"], passed[slot] = grown[0][0], children[0]
        elif slot:
            written["children"], passed[slot] = [text for text, _ in grown], children
        if source is idioms.oneshot and isinstance(children[0], composites.Sequence):
            # The idiom would add a child to that sequence, which would then be another node than the mission's.
            passed[slot] = decorators.PassThrough("shield", children[0])
        self.bare[name] = source(name=name, **passed)
        return {f"py_trees.{snake_case(source.__name__)}": written}, self.bare[name]

    def _composites(self):
        return composites.Sequence, composites.Selector, composites.Parallel

    def _slot(self, source):
        named = {
            idioms.oneshot: "behaviour",
            idioms.either_or: "subtrees",
            idioms.pick_up_where_you_left_off: "tasks",
        }
        by_module = {composites.__name__: "children", decorators.__name__: "child"}
        return named.get(source) or by_module.get(source.__module__)

    def _arguments(self, source, name, children):
        pick = self.random.choice

        def same(*choices):
            return (pick(choices),) * 2

        def status():
            return (chosen := pick(STATUSES)).name.lower(), chosen

        def sign(*choices):
            return (chosen := pick(choices)), SIGNS[chosen]

        def check():
            (text, compare), key, value = sign("==", "<", ">="), pick(["a", "b", "c"]), pick([1, 2])
            return {"variable": key, "operator": text, "value": value}, ComparisonExpression(
                key, value, compare
            )

        def several(make):
            return tuple(map(list, zip(make(), make(), strict=True)))

        synchronise, once, limit = pick([True, False]), pick(list(OneShotPolicy)), pick([1, 2])
        board = py_trees.blackboard.Blackboard
        policies = [
            ({"success_on_all": {"synchronise": synchronise}}, ParallelPolicy.SuccessOnAll(synchronise)),
            ("success_on_one", ParallelPolicy.SuccessOnOne()),
            ({"success_on_selected": {"children": [0]}}, ParallelPolicy.SuccessOnSelected(children[:1])),
        ]
        count, key, duration = same(1, 2, 3), same("a", "b", "c"), same(0.07, 0.12, 0.33)
        return {
            "Periodic": {"n": count},
            "SuccessEveryN": {"n": count},
            "StatusQueue": {"queue": several(status), "eventually": pick([status(), (None, None)])},
            "TickCounter": {"duration": count, "completion_status": status()},
            "BlackboardToStatus": {"variable_name": same("seen")},
            "CheckBlackboardVariableExists": {"variable_name": key},
            "WaitForBlackboardVariable": {"variable_name": key},
            "UnsetBlackboardVariable": {"key": same("c")},
            "SetBlackboardVariable": {
                "variable_name": key,
                "variable_value": count,
                "overwrite": same(True, False),
            },
            "CheckBlackboardVariableValue": {"check": check()},
            "WaitForBlackboardVariableValue": {"check": check()},
            "CheckBlackboardVariableValues": {"checks": several(check), "operator": sign("xor", "or")},
            "CompareBlackboardVariables": {
                "var1_key": same("a"),
                "var2_key": same("b"),
                "operator": sign("==", "<"),
            },
            "ProbabilisticBehaviour": {"weights": same([1, 0, 0], [0, 1, 0], [0, 0, 1])},
            "Timer": {"duration": duration},
            "Timeout": {"duration": duration},
            "Repeat": {"num_success": count},
            "Retry": {"num_failures": count},
            "StatusToBlackboard": {"variable_name": same("seen")},
            "EternalGuard": {"condition": (f"$a <= {limit}", lambda: board.get("a") <= limit)},
            "OneShot": {"policy": (once.name.lower(), once)},
            "Condition": {"status": status()},
            "ForEach": {"source_key": same("items"), "target_key": same("c")},
            "Sequence": {"memory": same(True, False)},
            "Selector": {"memory": same(True, False)},
            "Parallel": {"policy": pick(policies)},
            "oneshot": {"variable_name": same(f"{name}_over"), "policy": (once.name, once)},
            "either_or": {"conditions": several(check)},
        }.get(source.__name__, {})
