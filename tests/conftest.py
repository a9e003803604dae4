import functools
import gc
import importlib.metadata
import textwrap

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.drivers.contracts", "tests.drivers.rigging")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported and collected stays to the end, so looking through it for garbage only costs time."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.collect()
        gc.freeze()
        gc.set_threshold(20_000)  # as the command sets it
        gc.enable()


@pytest.fixture(scope="session", autouse=True)
def entry_points_read_once():
    """Each catalogue would read every installed package's metadata. Tests that install one use a new process."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(importlib.metadata, "entry_points", functools.cache(importlib.metadata.entry_points))
        yield


@pytest.fixture
def write(tmp_path):
    """Write dedented text to a file in the test's folder, and return its path."""

    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write_file
