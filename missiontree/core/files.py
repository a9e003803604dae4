"""The one place where users' files are found, read, decoded and safely written."""

from __future__ import annotations

import codecs
import os
import stat
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from missiontree.core.errors import InputError, Place, Problem, suggest
from missiontree.core.legacy_comments import masked, unmasked

PACKAGE = Path(__file__).parent.parent
MAX_TEXT_BYTES = 8_000_000
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".gif", ".tif", ".tiff")
# These bundled names hide a user's file. Any later one gives way, or a release would change what a mission means.
_FIRST_NAMES = frozenset(Path(__file__).with_name("first_bundled_names.txt").read_text().split())
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class Files:
    """Reads files and remembers them in `seen`. `stand_ins` replace files on disk; both go by `key`."""

    def __init__(self, stand_ins: Mapping[str, bytes] | None = None) -> None:
        self._stand_ins = dict(stand_ins or {})
        self.seen: dict[str, bytes] = {}
        self.warnings: list[Problem] = []

    @staticmethod
    def key(path: Path) -> str:
        """A file's absolute path; for a bundled file, a name that does not depend on the installation."""
        absolute = Path(os.path.abspath(path))
        if absolute.is_relative_to(PACKAGE):
            return f"bundled:{absolute.relative_to(PACKAGE).as_posix()}"
        return str(absolute)

    def find(self, name: str, what: str, bundled: Path, beside: Path, asked_at: Place) -> Path:
        """A path relative to the folder `beside`, or else the name of a file in the folder `bundled`."""
        local = beside / os.path.expanduser(name.replace("\\", "/"))
        is_bare_name = local.suffix == "" and "/" not in name
        candidates = [bundled / f"{name}.yaml", local, beside / f"{name}.yaml"] if is_bare_name else [local]
        # A mission that is itself called charging.yaml still means the bundled library.
        if name not in _FIRST_NAMES and self.key(candidates[-1]) != self.key(Path(asked_at.file)):
            candidates.append(candidates.pop(0))
        found = [path for path in candidates if self.has(path)]
        if found and found[0].parent == bundled and self.key(found[-1]) != self.key(found[0]):
            message = f"'{name}' is the bundled {what}; for your own file, write ./{found[-1].name}"
            self.warnings.append(Problem(asked_at, message, warning=True))
        if found:
            return found[0]
        if is_bare_name:
            hint = suggest(name, (path.stem for path in bundled.glob("*.yaml")))
            raise InputError.at(asked_at, f"unknown {what} '{name}'; give a file's path, or {hint}")
        hint = f"; for the bundled one, write {local.stem}" if os.path.isfile(bundled / local.name) else ""
        raise InputError.at(asked_at, f"there is no {what} file at {local}{hint}")

    def read_bytes(self, path: Path, limit: int, asked_at: Place | None = None) -> bytes:
        key = self.key(path)
        place = asked_at or Place(str(path))
        try:
            # A pipe or a device could block for ever.
            if key not in self._stand_ins and not stat.S_ISREG(path.stat().st_mode):
                raise InputError.at(place, f"{path} is not a regular file")
            if key in self._stand_ins:
                content = self._stand_ins[key]
            else:
                with path.open("rb") as stream:
                    content = stream.read(min(limit, path.stat().st_size) + 1)
        except (OSError, ValueError) as error:
            raise InputError.at(place, f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
        if len(content) > limit:
            raise InputError.at(place, f"{path} is larger than the limit of {limit / 1e6:g} MB")
        self.seen[key] = content
        return content

    def has(self, path: Path) -> bool:
        return self.key(path) in self._stand_ins or os.path.isfile(path)

    def read_text(self, path: Path, asked_at: Place | None = None) -> str:
        if path.suffix.lower() in _IMAGE_SUFFIXES:
            message = f"{path.name} is an image; give the map's YAML file, which names the image"
            raise InputError.at(asked_at or str(path), message)
        return decode_text(self.read_bytes(path, MAX_TEXT_BYTES, asked_at), str(path))


def was_first_bundled(path: Path) -> bool:
    """Whether release 0.1.0 had a bundled file of this name, and this is today's."""
    return path.stem in _FIRST_NAMES and Files.key(path).startswith("bundled:")


def decode_text(content: bytes, file: str, *, is_yaml: bool = True) -> str:
    """UTF-8, or UTF-16 or -32 where the bytes show it, with plain line ends. A code page is never guessed."""
    encoding = _encoding_of(content)
    try:
        text = (masked(content) if is_yaml else content).decode(encoding)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace").lstrip("\ufeff").split("\n")
        raise InputError.at(
            Place(file, len(before), len(before[-1]) + 1),
            f"byte 0x{error.object[error.start]:02X} is not valid here: the file is probably in a legacy "
            "code page; save it as UTF-8",
        ) from None
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def encode_like(text: str, before: bytes) -> bytes:
    """An edit of what `decode_text` made of `before`, with its encoding, mark, line ends and legacy comments."""
    encoding = _encoding_of(before)
    was = before.decode(encoding, "replace")
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\n", "\r\n" if "\r\n" in was else "\n")
    return unmasked(("\ufeff" * was.startswith("\ufeff") + text).encode(encoding, "replace"), before)


def _encoding_of(content: bytes) -> str:
    unmarked = "utf-8" if content[:2].count(0) != 1 else "utf-16-be" if content[0] == 0 else "utf-16-le"
    return next((name for mark, name in _MARKS if content.startswith(mark)), unmarked)


def check_writable(path: Path, option: str) -> None:
    """Refuse an output that could not be written, before any work is done and without touching it."""
    if path.is_dir():
        raise InputError.at(option, f"{path} is a folder; give a file name")
    if not path.parent.is_dir():
        raise InputError.at(option, f"the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError.at(option, f"no permission to write {path}")


def is_bundled(path: Path) -> bool:
    """Whether writing there would change the installed package, even through a link."""
    return path.resolve().is_relative_to(PACKAGE.resolve())


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file so that a crash or a power cut leaves either the old or the new content."""
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            partial.chmod(stat.S_IMODE(path.stat().st_mode))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def save_file(path: Path, content: bytes) -> None:
    """As `write_atomically`, for a file that the user named. Raises InputError."""
    try:
        write_atomically(path, content)
    except OSError as error:
        raise InputError.at(str(path), f"cannot write it: {error.strerror}") from None
