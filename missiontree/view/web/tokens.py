"""The secret that a request must carry."""

from __future__ import annotations

import os
import re
import secrets
from pathlib import Path

from missiontree.core.errors import InputError
from missiontree.core.files import Files, check_writable

_OPTION = "--token-file"
_TOKEN = re.compile(r"[A-Za-z0-9._~-]{16,200}")


def new_token() -> str:
    return secrets.token_urlsafe(24)


def read_token(path: Path) -> str:
    token = Files().read_text(path).strip()
    if not _TOKEN.fullmatch(token):
        message = f"{path} must hold one token of 16 to 200 letters, digits and . _ ~ -"
        raise InputError.at(_OPTION, f"{message}; a run makes one where the file does not exist")
    return token


def lasting_token(path: Path) -> str:
    """A file that is not there yet is made, readable by its owner alone."""
    if not path.exists():
        check_writable(path, _OPTION)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as stream:
            stream.write(f"{new_token()}\n")
            stream.flush()
            os.fsync(stream.fileno())
    return read_token(path)
