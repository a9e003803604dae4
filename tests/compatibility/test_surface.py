import importlib
import pkgutil

import missiontree
from tests.compatibility.surface import documented, pinned, surface


def test_every_promise_is_kept():
    lines = surface()
    # What was required may become optional, but never the reverse.
    assert sorted(pinned() - lines - {line.removesuffix(" optional") for line in lines}) == []


def test_nothing_becomes_public_unnoticed():
    assert sorted(surface() - pinned()) == [], "if these are meant to last for ever, run `make surface`"


def test_every_member_that_the_manual_lists_is_pinned():
    listed = {
        f"python {module}.{name}.{member}"
        for module, names in documented().items()
        for name, (_, members) in names.items()
        for member in members
    }
    assert sorted(listed - pinned()) == []


def test_each_package_exports_what_the_manual_lists_and_nothing_else():
    def packages(module):
        yield module
        for below in pkgutil.iter_modules(module.__path__, f"{module.__name__}."):
            if below.ispkg:
                yield from packages(importlib.import_module(below.name))

    exported = {package.__name__: set(getattr(package, "__all__", ())) for package in packages(missiontree)}
    assert {name: names for name, names in exported.items() if names} == {
        module: set(names) for module, names in documented().items()
    }
