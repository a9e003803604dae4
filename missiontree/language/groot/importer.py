"""From a BehaviorTree.CPP file to a mission's text."""

from __future__ import annotations

import graphlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from missiontree.core.errors import InputError, Problem, suggest
from missiontree.core.settings import FORMAT_VERSION
from missiontree.language.catalogue import Catalogue
from missiontree.language.groot.document import Document, key_name, read_document
from missiontree.language.groot.draft import Tree, comment_lines, indented, node_lines, subtree_lines
from missiontree.language.groot.exporter import HEADER_MARK
from missiontree.language.groot.keys import connect
from missiontree.language.groot.source import looks_like_pointer, mission_value
from missiontree.language.groot.translate import Translator
from missiontree.language.groot.unknown import Unknown
from missiontree.language.load import in_order
from missiontree.language.model import MAX_TREE_DEPTH
from missiontree.language.unparse import flow_text

_HEADER_KEYS = ("name", "description", "robot", "world", "expect")


@dataclass(frozen=True)
class Conversion:
    text: str
    unknown: list[Unknown]
    problems: list[Problem]  # an error leaves a placeholder in the text, which the check refuses


def import_xml(paths: Path | Sequence[Path], catalogue: Catalogue, main_id: str | None = None) -> Conversion:
    """From files and folders that share their trees. Raises InputError if there is no tree to be had."""
    document = read_document([paths] if isinstance(paths, Path) else paths)
    order, main_id = _callees_first(document, main_id)
    translator = Translator(document, catalogue, order)
    for name, tree in translator.trees.items():
        if tree.body.depth > MAX_TREE_DEPTH:
            message = (
                f"with its conditions as nodes, this tree is nested past the limit of {MAX_TREE_DEPTH} levels"
            )
            raise InputError.at(document.trees[name].place, message)
    main = translator.trees[main_id]
    params = _declared_params(document, main_id)
    needed = connect([translator.trees[name] for name in order], main, params)
    header = {"version": FORMAT_VERSION, "name": main.name, "description": main.description}
    comments = _take_header(document, header) + main.comments
    sections = [
        comment_lines(comments) + [f"{key}: {flow_text(value)}" for key, value in header.items() if value]
    ]
    if params or needed:
        sections.append(["params:", *indented(_param_lines(params, needed))])
    subtrees: list[Tree] = [translator.trees[name] for name in document.trees if name != main_id]
    for index, subtree in enumerate(subtrees):
        sections.append(["subtrees:"] * (index == 0) + indented(subtree_lines(subtree)))
    sections.append(["tree:", *indented(node_lines(main.body, 2))])
    text = "\n\n".join("\n".join(lines) for lines in sections) + "\n"
    unknown = sorted(translator.unknown.values(), key=lambda node: node.place)
    return Conversion(text, unknown, in_order(document.problems))


def _callees_first(document: Document, main: str | None) -> tuple[list[str], str]:
    """The trees' IDs in that order, and the main tree's."""
    trees, place = document.trees, document.root.place
    calls = {
        name: [
            document.id_of(e)
            for e in tree.walk()
            if e is not tree and document.is_call(e) and document.id_of(e) in trees
        ]
        for name, tree in trees.items()
    }
    try:
        order = list(graphlib.TopologicalSorter(calls).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError.at(
            trees[cycle[0]].place, f"the trees call each other in a cycle: {' -> '.join(cycle)}"
        ) from None
    called = {callee for callees in calls.values() for callee in callees}
    roots = [name for name in trees if name not in called]
    # A file of subtrees may name its own tree as the main one.
    named = [name for name in document.mains if name not in called] or document.mains
    if main is None and named:
        main = named[0]
        if len(named) > 1:
            document.note(
                place, f"the files name several main trees; took '{main}', and --main takes another"
            )
    if main is None:
        main = roots[0]
        if len(roots) > 1:
            document.note(place, f"no main_tree_to_execute is given; took '{main}' as the main tree")
    elif main not in trees:
        raise InputError.at(place, f"there is no tree '{main}' to execute; {suggest(main, trees)}")
    elif main in called:
        raise InputError.at(place, f"the main tree '{main}' is also a subtree; name one that nothing calls")
    return order, main


def _declared_params(document: Document, main: str) -> dict[str, Any]:
    """The input ports in the main tree's model. A default that is a key leaves the value to the user."""
    return {
        key_name(name): None
        if port.default is None or looks_like_pointer(port.default)
        else mission_value(port.default, Any, document.root)
        for name, port in document.models.get(main, {}).items()
        if port.reads and not name.startswith("__") and name != "_autoremap"
    }


def _take_header(document: Document, header: dict[str, Any]) -> list[str]:
    """Fill in what an export left in a comment. Returns the other comments."""
    others = []
    for comment in document.root.comments:
        marked = re.fullmatch(rf"\s*{HEADER_MARK}\s*(.*?)\s*", comment, re.DOTALL)
        saved = mission_value(marked[1], Any, document.root) if marked else None
        if isinstance(saved, dict):
            header |= {key: saved[key] for key in _HEADER_KEYS if key in saved}
        else:
            others.append(comment)
    return others


def _param_lines(declared: dict[str, Any], needed: dict[str, bool]) -> list[str]:
    lines = [f"{key}: {flow_text(value)}" for key, value in declared.items()]
    given = [key for key, is_output in needed.items() if not is_output and key not in declared]
    blank = [key for key, is_output in needed.items() if is_output and key not in declared]
    if given:
        lines += ["# These can be read before the tree writes them. Give each a value, here or with --set."]
        lines += [f"{key}: null" for key in given]
    if blank:
        lines += [
            "# These can be read before the node that writes them has succeeded, and are empty until then."
        ]
        lines += [f'{key}: ""' for key in blank]
    return lines
