"""Comments in a legacy code page, in a file that is otherwise UTF-8.

No code page is guessed. Each such byte stands in the text as a private-use character, and is saved as it was.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

import yaml

_FIRST_MASK = 0xF700  # plus the byte
_MASKS = re.compile("[\uf780-\uf7ff]")
_AS_ASCII = bytes(ord("x") if byte > 0x7E else ord(" ") if byte == 9 else byte for byte in range(256))
_MARK = b"\xef\xbb\xbf"


def masked(content: bytes) -> bytes:
    """YAML with its legacy comments masked. Any other byte that is not UTF-8 stays, for the reader to name."""
    if is_utf8(content) or b"\0" in content:  # only UTF-16 and -32 hold zeros
        return content
    mark = _MARK if content.startswith(_MARK) else b""
    content, parts, done = content[len(mark) :], [mark], 0
    for start, end in _comments(content):
        comment = content[start:end]
        # Two bytes of GBK can pass for a control character of UTF-8.
        if not (is_utf8(comment) and comment.decode().expandtabs().isprintable()):
            parts += [
                content[done:start],
                "".join(chr(b + _FIRST_MASK * (b > 0x7F)) for b in comment).encode(),
            ]
            done = end
    return b"".join([*parts, content[done:]])


def unmasked(content: bytes, before: bytes) -> bytes:
    """The inverse of `masked`, for an edit of the file that held `before`."""
    if masked(before) == before:
        return content
    escaped = _MASKS.sub(lambda mask: chr(ord(mask[0]) - _FIRST_MASK + 0xDC00), content.decode())
    return escaped.encode(errors="surrogateescape")


def is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _comments(content: bytes) -> Iterator[tuple[int, int]]:
    """Only YAML's scanner knows whether a `#` is in a text. It gets one character for each byte."""
    outline = bytearray(content.translate(_AS_ASCII).replace(b"\x1a", b" "))
    with suppress(yaml.YAMLError):  # the reader explains it
        for token in yaml.scan(outline.decode(), Loader=yaml.SafeLoader):
            if isinstance(token, yaml.ScalarToken):
                start, end = token.start_mark.index, token.end_mark.index
                if token.style in ("|", ">"):  # its first line may end in a comment
                    start += len(re.split(rb"[\r\n]", outline[start:end], maxsplit=1)[0])
                outline[start:end] = outline[start:end].replace(b"#", b"x")
    return (comment.span() for comment in re.finditer(rb"#[^\r\n]*", outline))
