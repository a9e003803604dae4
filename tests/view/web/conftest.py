from contextlib import ExitStack

import pytest

from missiontree.language.load import Request
from tests.view.web.served import Served

MISSION = """
version: 1
robot: rover
tree:
  sequence:
    - set: {laps: 7}   # a comment
    - drive: {name: spin, wz: 0.5, seconds: 3600}
    - wait: {name: rest, seconds: 3600}
"""


@pytest.fixture
def mission(write):
    return write("mission.yaml", MISSION)


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(path, connect=(), plugins=(), **options):
            return stack.enter_context(Served(Request(path, connect=connect, plugins=plugins), **options))

        yield start


@pytest.fixture
def run(serve, mission):
    return serve(mission)
