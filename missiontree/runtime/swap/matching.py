"""Which nodes of an edited tree are those of the tree before."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from difflib import SequenceMatcher
from itertools import takewhile
from typing import Any

from missiontree.behaviours.control.loops import ForEach
from missiontree.behaviours.framework.control import Control, Decorator
from missiontree.behaviours.framework.moves import Moves
from missiontree.language.expressions.tree import Expr
from missiontree.language.model import NodeSpec
from missiontree.runtime.codec import encode

Siblings = dict[int, NodeSpec]  # by index


class Matching:
    def __init__(self, old: NodeSpec, new: NodeSpec) -> None:
        self.kept: dict[NodeSpec, NodeSpec] = {}
        """Each old node that lives on with its progress, and what it has become."""
        self.moves: dict[NodeSpec, Moves] = {}
        """Of the children of each of those."""
        self.given_new_work: list[NodeSpec] = []
        """Old nodes that start again because their goal, arguments or items have changed."""
        self._contents: dict[NodeSpec, int] = {}
        self._pair(old, new)

    def content(self, spec: NodeSpec) -> int:
        """Equal for nodes that are written alike, with all below them."""
        if spec not in self._contents:
            self._contents[spec] = hash((_identity(spec), _ports(spec), *map(self.content, spec.children)))
        return self._contents[spec]

    def is_rewritten(self, old: NodeSpec) -> bool:
        """Whether a node that lives on has other ports, or another number of children."""
        new = self.kept[old]
        return _ports(old) != _ports(new) or len(old.children) != len(new.children)

    def _pair(self, old: NodeSpec, new: NodeSpec) -> None:
        olds, news = _unwrapped(old), _unwrapped(new)
        if len(olds) > len(news) and _is_extra(olds, new):  # a decorator was taken away
            self._pair(olds[1], new)
            return
        if len(news) > len(olds) and _is_extra(news, old):  # or put round it
            self._pair(old, news[1])
            return
        if not _same_kind(old, new):
            if len(olds) == len(news) > 1:  # another decorator has taken its place
                self._pair(olds[1], news[1])
            return
        if _ports(old) != _ports(new) and not _rereads_ports(new):
            self.given_new_work.append(old)
            return
        self.kept[old] = new
        self.moves[old] = Moves(self._align(old, new), len(old.children))
        for before, after in self.moves[old].items():
            self._pair(old.children[before], new.children[after])

    def _align(self, old: NodeSpec, new: NodeSpec) -> dict[int, int]:
        """Pairs children that are unchanged, then those that share steps, then those that stand in one gap."""
        was, now = dict(enumerate(old.children)), dict(enumerate(new.children))
        assert old.kind is not None
        if issubclass(old.kind, Control) and old.kind.fixed_roles:
            return dict(zip(was, now, strict=False))
        places: dict[int, int] = {}

        def take(pairs: Iterator[tuple[int, int]]) -> None:
            for before, after in [*pairs]:
                if before in was and after in now:
                    places[before] = after
                    del was[before], now[after]

        take(self._unmoved(old.children, new.children))
        take(_in_order(was, now, self.content))
        take(_anywhere(was, now, self.content))
        take(self._by_shared_steps(was, now, above=0.5))  # one `wait` in common does not make a move
        take(_anywhere(_named(was), _named(now), _identity))
        for before, after in _gaps(was, now, places):
            take(self._by_shared_steps(before, after, above=0))
        for key in (_identity, lambda spec: None):
            for before, after in _gaps(was, now, places):
                take(_in_order(before, after, key))
        return places

    def _unmoved(self, olds: list[NodeSpec], news: list[NodeSpec]) -> Iterator[tuple[int, int]]:
        """The unchanged ends. Where steps recur, the longest common run may be another round of them."""
        count = min(len(olds), len(news))
        from_front = ((index, index) for index in range(count))
        from_back = ((len(olds) - back, len(news) - back) for back in range(1, count + 1))
        for pairs in (from_front, from_back):
            yield from takewhile(lambda at: self.content(olds[at[0]]) == self.content(news[at[1]]), pairs)

    def _by_shared_steps(self, was: Siblings, now: Siblings, above: float) -> Iterator[tuple[int, int]]:
        olds, news = (
            {i: Counter(self.content(n) for n in spec.walk() if not n.children) for i, spec in side.items()}
            for side in (was, now)
        )
        shared = [
            (-(olds[i] & news[j]).total() / (olds[i] | news[j]).total(), i, j) for i in olds for j in news
        ]
        return ((i, j) for share, i, j in sorted(shared) if -share > above)


def _in_order(was: Siblings, now: Siblings, key: Callable[[NodeSpec], Hashable]) -> Iterator[tuple[int, int]]:
    olds, news = [*was], [*now]
    matcher = SequenceMatcher(None, [*map(key, was.values())], [*map(key, now.values())], autojunk=False)
    for i, j, size in matcher.get_matching_blocks():
        yield from zip(olds[i : i + size], news[j : j + size], strict=True)


def _anywhere(was: Siblings, now: Siblings, key: Callable[[NodeSpec], Hashable]) -> Iterator[tuple[int, int]]:
    return ((i, j) for i, old in was.items() for j, new in now.items() if key(old) == key(new))


def _gaps(was: Siblings, now: Siblings, places: dict[int, int]) -> list[tuple[Siblings, Siblings]]:
    """The unpaired children of both sides, grouped by the paired child that they follow."""
    gaps: dict[int, tuple[Siblings, Siblings]] = {}
    for index, spec in was.items():
        anchor = max((old for old in places if old < index), default=-1)
        gaps.setdefault(places.get(anchor, -1), ({}, {}))[0][index] = spec
    for index, spec in now.items():
        anchor = max((new for new in places.values() if new < index), default=-1)
        gaps.setdefault(anchor, ({}, {}))[1][index] = spec
    return [*gaps.values()]


def _named(siblings: Siblings) -> Siblings:
    return {index: spec for index, spec in siblings.items() if spec.name != spec.tag}


def _unwrapped(spec: NodeSpec) -> list[NodeSpec]:
    """It, and what is left as each decorator round it is taken away."""
    wraps = spec.kind and issubclass(spec.kind, Decorator) and _rereads_ports(spec)
    return [spec, *(_unwrapped(spec.children[0]) if wraps else ())]


def _is_extra(layers: list[NodeSpec], other: NodeSpec) -> bool:
    """Whether `other` is one of the inner layers rather than the outermost."""
    alike = [_same_kind(layer, other) and _ports(layer) == _ports(other) for layer in layers]
    return not _same_kind(layers[0], other) or (any(alike) and not alike[0])


def _same_kind(old: NodeSpec, new: NodeSpec) -> bool:
    """A control node may be renamed. A leaf with another name is another step."""
    return (old.kind, old.tag) == (new.kind, new.tag) and (bool(old.children) or old.name == new.name)


def _identity(spec: NodeSpec) -> tuple[Any, ...]:
    return spec.kind, spec.tag, spec.name


def _rereads_ports(spec: NodeSpec) -> bool:
    """A new count or time limit takes effect in mid-run; a new goal or list of items does not."""
    assert spec.kind is not None
    return issubclass(spec.kind, Control) and spec.subtree is None and not issubclass(spec.kind, ForEach)


def _ports(spec: NodeSpec) -> str:
    inputs = {name: _written(expr) for name, expr in spec.inputs.items()}
    return json.dumps([inputs, {name: _key(target.key) for name, target in spec.outputs.items()}])


def _written(expr: Expr) -> Any:
    value = _key(expr.value) if expr.op == "key" else None if expr.op == "accept" else encode(expr.value)
    return [expr.op, value, *map(_written, expr.args)]


def _key(key: str) -> str:
    """A subtree's keys are numbered by call, and the numbers shift when a call is added."""
    return key[key.rfind("/") :] if "/" in key else key
