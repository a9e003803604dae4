import pytest

from missiontree.language.any_file import problems_in
from missiontree.language.load import Request


@pytest.fixture
def check(write):
    """The problems of a file with this text, as `line:column: message`."""

    def problems(text, **overrides):
        found = problems_in(Request(write("m.yaml", text), **overrides))
        return [f"{p.place.line}:{p.place.column}: {'warning: ' * p.warning}{p.message}" for p in found]

    return problems
