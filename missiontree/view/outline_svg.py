"""A tree as SVG: each parent centred over its children, and neighbours as close as their outlines allow."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape

from missiontree.core.errors import printable
from missiontree.language.reference import COMPOSITE, DECORATOR, LEAF, SUBTREE
from missiontree.view.outline import Box

# Pixels. A monospaced font makes a text's width known without measuring it.
_FONT_SIZE, _LETTER, _LINE = 12, 7.3, 16
_PADDING, _GAP, _DROP, _MARGIN = 8, 14, 30, 16
_LONGEST_LINE = 40  # letters; a tooltip has the rest
_COLOURS = {  # fill and edge
    COMPOSITE: ("#dbeafe", "#2563eb"),
    DECORATOR: ("#fef3c7", "#b45309"),
    LEAF: ("#dcfce7", "#15803d"),
    SUBTREE: ("#ede9fe", "#6d28d9"),
}


@dataclass
class _Placed:
    box: Box
    lines: list[str]
    width: float
    children: list[_Placed]
    offset: float = 0.0  # of its centre from its parent's
    outline: list[tuple[float, float]] = field(default_factory=list)  # left and right at each level below

    @property
    def height(self) -> float:
        return len(self.lines) * _LINE + _PADDING


def as_svg(root: Box, title: str) -> str:
    placed = _place(root)
    tops = [float(_MARGIN)]
    level = [placed]
    while level:
        tops.append(tops[-1] + max(node.height for node in level) + _DROP)
        level = [child for node in level for child in node.children]
    left, right = min(edges[0] for edges in placed.outline), max(edges[1] for edges in placed.outline)
    width, height = round(right - left + 2 * _MARGIN), round(tops[-1] - _DROP + _MARGIN)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        f' font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="{_FONT_SIZE}" text-anchor="middle">',
        f"<title>{escape(printable(title))}</title>",
        f'<rect width="{width}" height="{height}" fill="#ffffff"/>',
        *_draw(placed, _MARGIN - left, tops),
        "</svg>",
    ]
    return "\n".join(parts) + "\n"


def _place(box: Box) -> _Placed:
    lines = [_shortened(line) for line in (box.tag, box.name, *box.ports) if line]
    width = max(map(_columns, lines)) * _LETTER + 2 * _PADDING
    children = [_place(child) for child in box.children]
    below: list[tuple[float, float]] = []
    for child in children:
        shared = list(zip(below, child.outline, strict=False))
        child.offset = max((taken[1] + _GAP - own[0] for taken, own in shared), default=0.0)
        moved = [(left + child.offset, right + child.offset) for left, right in child.outline]
        joined = [(taken[0], own[1]) for taken, own in zip(below, moved, strict=False)]
        below = joined + below[len(joined) :] + moved[len(joined) :]
    middle = children[-1].offset / 2 if children else 0.0
    for child in children:
        child.offset -= middle
    outline = [(-width / 2, width / 2), *((left - middle, right - middle) for left, right in below)]
    return _Placed(box, lines, width, children, outline=outline)


def _draw(node: _Placed, x: float, tops: list[float]) -> Iterator[str]:
    top, box = tops[0], node.box
    for child in node.children:
        route = (
            f"M{x:.1f} {top + node.height:.1f}V{tops[1] - _DROP / 2:.1f}H{x + child.offset:.1f}V{tops[1]:.1f}"
        )
        yield f'<path d="{route}" fill="none" stroke="#64748b"/>'
    fill, edge = _COLOURS[box.role]
    yield f"<g><title>{escape(' '.join(filter(None, (box.tag, box.name, *box.ports))))}</title>"
    yield (
        f'<rect x="{x - node.width / 2:.1f}" y="{top:.1f}" width="{node.width:.1f}" height="{node.height:.1f}"'
        f' rx="{10 if box.role == LEAF else 2}" fill="{fill}" stroke="{edge}"/>'
    )
    for row, line in enumerate(node.lines):
        style = ' font-weight="bold"' if row == 0 else ' font-style="italic"' if row == 1 and box.name else ""
        yield f'<text x="{x:.1f}" y="{top + (row + 1) * _LINE:.1f}" fill="#0f172a"{style}>{escape(line)}</text>'
    yield "</g>"
    for child in node.children:
        yield from _draw(child, x + child.offset, tops[1:])


def _shortened(line: str) -> str:
    return line if len(line) <= _LONGEST_LINE else line[: _LONGEST_LINE - 1] + "…"


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
