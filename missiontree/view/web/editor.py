"""The mission's own file, as the page edits it."""

from __future__ import annotations

import hashlib
import threading
from typing import Any

from missiontree.core.errors import InputError, Problem
from missiontree.core.files import (
    MAX_TEXT_BYTES,
    Files,
    decode_text,
    encode_like,
    is_bundled,
    write_atomically,
)
from missiontree.language.load import Mission
from missiontree.runtime.swap.edit import load_edit


class StaleFile(InputError):
    """The file on disk is not the one that the page started from."""


class Editor:
    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._path = mission.file.path
        self._saving = threading.Lock()

    def source(self, running: Mission, *, from_disk: bool = False) -> dict[str, Any]:
        """The text that is running, or the file's. `revision` names the file that the text descends from."""
        key, on_disk = Files.key(self._path), self._on_disk()
        content = on_disk if from_disk else running.files.seen[key]
        return {
            "text": decode_text(content, str(self._path)),
            "revision": revision_of(content if content == on_disk else self._mission.files.seen[key]),
            "saved": content == on_disk,
            "writable": not is_bundled(self._path),
        }

    def check(self, text: str) -> Mission:
        """Raises InputError with every fault."""
        return load_edit(self._mission, {Files.key(self._path): self._encoded(text)})

    def save(self, edited: Mission, revision: str) -> str:
        """Write a checked edit, unless the file has changed since `revision`. Returns the new revision."""
        content = edited.files.seen[Files.key(self._path)]
        with self._saving:
            self.refuse_unless_saveable(revision)
            try:
                write_atomically(self._path, content)
            except OSError as error:
                raise InputError.at(str(self._path), f"cannot save: {error.strerror}") from None
            self._mission = edited
        return revision_of(content)

    def refuse_unless_saveable(self, revision: str) -> None:
        if is_bundled(self._path):
            raise InputError.at(
                str(self._path), "a bundled mission is read-only; copy it to edit it for good"
            )
        if revision_of(self._on_disk()) != revision:
            message = "has changed on disk since this page read it; copy your edit, then press Reload"
            raise StaleFile.at(str(self._path), message)

    def _on_disk(self) -> bytes:
        try:
            return Files().read_bytes(self._path, MAX_TEXT_BYTES)
        except InputError:
            return b""

    def _encoded(self, text: str) -> bytes:
        return encode_like(text, self._mission.files.seen[Files.key(self._path)])


def plain_problems(problems: tuple[Problem, ...]) -> list[dict[str, Any]]:
    return [
        {
            "file": p.place.file,
            "line": p.place.line,
            "column": p.place.column,
            "text": p.message,
            "warning": p.warning,
        }
        for p in problems
    ]


def revision_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
