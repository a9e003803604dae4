"""What a bad cable does to bytes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

Damage = Callable[[bytes], bytes]


def at_random(share: float, rng: np.random.Generator) -> Damage:
    """This share of the bytes is lost, changed or gets a stray byte before it, each as often."""

    def damage(data: bytes) -> bytes:
        if not share:
            return data
        damaged = bytearray(data)
        for at in np.flatnonzero(rng.random(len(data)) < share)[::-1].tolist():
            stray = data[at] ^ int(rng.integers(1, 256))
            damaged[at : at + 1] = ([], [stray], [stray, data[at]])[rng.integers(3)]
        return bytes(damaged)

    return damage


def each_damage(data: bytes, strays: Iterable[int] = range(256)) -> Iterator[bytes]:
    """`data` with any one byte lost, or with one of `strays` added or put in its place."""
    singles = [bytes([stray]) for stray in strays]
    for at in range(len(data) + 1):
        before, byte, after = data[:at], data[at : at + 1], data[at + 1 :]
        yield from (before + stray + byte + after for stray in singles)
        if byte:
            yield before + after
            yield from (before + stray + after for stray in singles if stray != byte)
