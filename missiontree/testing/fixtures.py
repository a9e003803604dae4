"""The pytest plugin."""

from __future__ import annotations

from collections.abc import Iterator

import pytest

from missiontree.testing.workshop import Workshop


@pytest.fixture
def harness() -> Iterator[Workshop]:
    """`harness(Behaviour, {...})`, `harness.tree(yaml)` and `harness.mission(path)`; closed after the test."""
    with Workshop() as workshop:
        yield workshop
