"""Documents that commands print or create."""

import sys
from pathlib import Path

from missiontree.core.errors import InputError, printable

INTERRUPTED = 130  # the exit code after Ctrl-C


def print_document(text: str) -> None:
    """Redirected to a file, it is UTF-8 whatever the locale."""
    if sys.stdout.isatty():
        print(text, end="")
    else:
        sys.stdout.buffer.write(text.encode())


def print_ending(text: str) -> None:
    """At once, as the command may linger."""
    print(text, flush=True)


def say(text: str) -> None:
    """A remark beside the document, on stderr."""
    print(printable(text), file=sys.stderr, flush=True)


def confirmed(question: str) -> bool:
    """Anything but a yes is a no, the end of the input too."""
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    try:
        answer = sys.stdin.readline() if sys.stdin else ""
    except (OSError, UnicodeError):
        answer = ""
    if not (answer and sys.stdin.isatty()):
        print(file=sys.stderr)
    return answer.strip().lower() in ("y", "yes")


def create_file(path: Path, text: str) -> None:
    """Never replaces a file."""
    try:
        with path.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError.at(
            str(path), "it exists already and is left as it is; choose another name"
        ) from None
    except OSError as error:
        raise InputError.at(str(path), f"cannot write it: {error.strerror}") from None
