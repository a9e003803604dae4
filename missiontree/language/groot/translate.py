"""Each XML node becomes a built-in's counterpart, a call, a node of the catalogue, or one to be supplied."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.basics import Set
from missiontree.core.errors import InputError, Problem, suggest
from missiontree.language.catalogue import Catalogue, is_later_node, spelling_of
from missiontree.language.groot.builtin import BUILTINS, LEAVES
from missiontree.language.groot.document import Document, key_name
from missiontree.language.groot.draft import Call, Draft, Tree, assignment, node
from missiontree.language.groot.exporter import ASSIGNMENTS
from missiontree.language.groot.own_nodes import is_projects_own
from missiontree.language.groot.skipping import Conditions
from missiontree.language.groot.source import Source, mission_value
from missiontree.language.groot.unknown import Unknown, identifier, port_name
from missiontree.language.groot.xml_reader import Element
from missiontree.language.read import port_types
from missiontree.language.reference import COMPOSITE, DECORATOR, LEAF

PLACEHOLDER = "untranslated"
_NOT_PORTS = ("name", "ID", "_autoremap", "__autoremap", "__shared_blackboard")


class Translator:
    """Does its work when it is made. `order` has the trees' IDs, callees first."""

    def __init__(self, document: Document, catalogue: Catalogue, order: Sequence[str]) -> None:
        self.unknown: dict[str, Unknown] = {}
        self._document, self._catalogue = document, catalogue
        self._types = port_types(catalogue)
        self._taken = {PLACEHOLDER}
        self._uses: dict[str, list[Element]] = {}
        self._known: dict[str, type[Node] | None] = {}
        for top in document.trees.values():
            for element in (e for child in top.children for e in child.walk() if not document.is_call(e)):
                self._uses.setdefault(document.id_of(element), []).append(element)
        self._own = {
            name
            for name, uses in self._uses.items()
            if any(is_projects_own(name, use) for use in uses if not document.is_version_4(use))
        }
        self._taken |= set(map(spelling_of, self._own))
        self.trees = {name: self._declare(name, element) for name, element in document.trees.items()}
        for name in order:
            element, tree = document.trees[name], self.trees[name]
            if len(element.children) != 1:
                raise InputError.at(
                    element.place, f"a tree has one root node; '{name}' has {len(element.children)}"
                )
            if document.can_skip(element.children[0]):
                document.skipping.add(name)
            tree.body = self._translate(
                Source(element.children[0], None, True, document, tree, self._translate)
            )

    def _declare(self, name: str, element: Element) -> Tree:
        tree = Tree(
            self._free_name(name, "{}_tree"), element.comments, element.attributes.get("_description", "")
        )
        for attribute, model in self._document.models.get(name, {}).items():
            if attribute in _NOT_PORTS:
                continue
            kind = self._kind_of(model.type)
            port: dict[str, Any] = {"type": "any" if kind is None else model.type}
            port |= {"description": model.description} if model.description else {}
            if model.writes:
                tree.outputs[key_name(attribute)] = dict(port)
            elif model.default == "null" and kind not in (None, str, Any):
                port["default"] = None
            elif model.default is not None and (kind is not None or model.default[:1] not in ("", "{")):
                port["default"] = mission_value(model.default, kind or str, element)
            if model.reads and (kind is not None or "default" in port):
                tree.inputs[key_name(attribute)] = port
        return tree

    def _kind_of(self, type_name: str) -> Any:
        """None unless it is a type of missions."""
        is_list = type_name.startswith("list[") and type_name[5:-1] in self._types
        return list if is_list else self._types.get(type_name)

    def _free_name(self, written: str, pattern: str) -> str:
        """A name that hides no node of the catalogue which the file may mean."""
        name = identifier(written)
        while spelling_of(name) in self._taken or self._find(name):
            name = pattern.format(name)
        self._taken.add(spelling_of(name))
        return name

    def _find(self, name: str) -> type[Node] | None:
        """Projects had nodes called Dock or Look before we did. Only our own model of one makes it ours."""
        kind = self._catalogue.find(name)
        if kind and is_later_node(name) and kind is self._catalogue.bundled(name):
            model = self._document.models.get(kind.tag)
            if (
                model is None
                or not model.keys() <= {*kind.inputs, *kind.outputs}
                or name not in (kind.tag, *kind.aliases)
            ):
                return None
        return kind

    def _translate(self, source: Source) -> Draft:
        name, description = source.text("name", ""), source.text("_description", "")
        for runtime_only in ("_uid", "_fullpath"):  # BehaviorTree.CPP adds these when it saves a live tree
            source.unread.pop(runtime_only, None)
        try:
            conditions = Conditions(source)
            draft = self._plain(source)
            if source.unread:
                raise source.error(f"it has no use for {', '.join(source.unread)}")
            draft.name = "" if name == source.id else name
            draft = conditions.around(draft)
        except InputError as error:
            self._document.problems += error.problems
            written = {key: text.replace("$", "$$") for key, text in source.element.attributes.items()}
            details = {"node": source.element.tag, "line": source.place.line, "attributes": written}
            draft = Draft(PLACEHOLDER, inputs=details, children=source.children(0))
            draft.comments = [problem.message for problem in error.problems]
        draft.comments = [*source.element.comments, description, *draft.comments]
        if source.element.text:
            message = f"the text inside {source.id} means nothing and is not translated"
            self._document.problems.append(Problem(source.place, message, warning=True))
        return draft

    def _plain(self, source: Source) -> Draft:
        is_call = self._document.is_call(source.element)
        is_builtin = source.id in BUILTINS and (source.is_version_4 or source.id not in self._own)
        if is_call or (is_builtin and source.id in LEAVES):
            source.children(0, 0)
        if is_call:
            return self._call(source)
        if is_builtin:
            return BUILTINS[source.id](source)
        if source.id not in self._known:
            self._known[source.id] = self._match(source)
        if kind := self._known[source.id]:
            return self._from_catalogue(kind, source)
        if source.id not in self.unknown:
            tag = self._free_name(source.id, "custom_{}")
            self.unknown[source.id] = Unknown(source.id, tag, self._role(source), source.place)
            if self._catalogue.find(tag):
                source.note(
                    f"taken as a node of your own; without your plugin, the bundled '{tag}' would run"
                )
        unknown = self.unknown[source.id]
        unknown.place = min(unknown.place, source.place)
        return unknown.use(source)

    def _role(self, source: Source) -> str:
        uses = self._uses[source.id]
        most = max(len(use.children) for use in uses)
        is_composite = most > 1 or "Control" in (source.element.tag, self._document.categories.get(source.id))
        is_named_so = source.id.endswith(("Sequence", "Fallback", "Parallel", "Control"))
        return LEAF if most == 0 else COMPOSITE if is_composite or is_named_so else DECORATOR

    def _match(self, source: Source) -> type[Node] | None:
        """The catalogue's node of this name, if every use of the name in the file suits its ports."""
        for name in (source.id, f"custom_{source.id}")[source.id in self._own :]:
            kind = self._find(name)
            if kind and all(_suits(use, kind) for use in self._uses[source.id]):
                if source.id != kind.tag and kind.__module__.startswith("missiontree."):
                    source.note(f"taken as the bundled '{kind.tag}'; see that it does what yours did")
                return kind
        return None

    def _from_catalogue(self, kind: type[Node], source: Source) -> Draft:
        if issubclass(kind, Set):
            values = mission_value(f"{{{source.text(ASSIGNMENTS)}}}", Any, source.element)
            if not isinstance(values, dict):
                raise source.error(f'write {ASSIGNMENTS}="key: value, ..."')
            return assignment(values, kind)
        draft = node(kind, *source.children(*kind.child_count if issubclass(kind, Control) else (0, 0)))
        for attribute, text in list(source.unread.items()):
            port = _port_for(attribute, kind)
            declared = kind.inputs.get(port)
            if declared and (text or declared.required or declared.kind in (str, Any)):
                as_text = declared.options.get("expression") or declared.options.get("any_value")
                draft.inputs[port] = source.value(attribute, str if as_text else declared.kind)
            output = f"{port}_out" if declared and f"{port}_out" in kind.outputs else port
            if text and output in kind.outputs:
                draft.outputs[output] = source.pointer(attribute, text) or source.key(text)
            source.unread.pop(attribute, None)  # Groot writes an unset port as ""
        return draft

    def _call(self, source: Source) -> Draft:
        if source.id not in self.trees:
            fix = "if it is in another file, give that or its folder too, or <include> it"
            raise source.error(f"there is no such tree; {suggest(source.id, self.trees)} ({fix})")
        shared = source.flag("__shared_blackboard", default=False)
        remapped = source.flag("_autoremap", default=False) | source.flag("__autoremap", default=False)
        call = Call(self.trees[source.id], {}, {}, shared or remapped, not source.is_version_4)
        models = self._document.models.get(source.id, {})
        for attribute, model in models.items():
            if not call.shares_all and model.default and source.pointer(attribute, model.default):
                source.unread.setdefault(attribute, model.default)
        bare_names_are_keys = not source.is_version_4 and source.element.tag != "SubTreePlus"
        for attribute, text in list(source.unread.items()):
            if key := source.pointer(attribute, text) or (bare_names_are_keys and source.key(text)):
                call.keys[key_name(attribute)] = key
                del source.unread[attribute]
            else:
                kind = self._kind_of(models[attribute].type) if attribute in models else None
                call.values[key_name(attribute)] = source.value(attribute, kind)
        if not source.skip_succeeds and source.id in self._document.skipping:
            source.note("if its root is skipped it succeeds instead of being skipped")
        return Draft(call.tree.name, call=call)


def _port_for(attribute: str, kind: type[Node]) -> str:
    return attribute if attribute in kind.inputs or attribute in kind.outputs else port_name(attribute)


def _suits(element: Element, kind: type[Node]) -> bool:
    given = {_port_for(a, kind) for a in element.attributes if a not in _NOT_PORTS and not a.startswith("_")}
    if issubclass(kind, Set):
        return given == {ASSIGNMENTS} and not element.children
    required = {name for name, port in kind.inputs.items() if port.required}
    fits = required <= given <= {*kind.inputs, *kind.outputs}
    return fits and bool(element.children) == issubclass(kind, Control)
