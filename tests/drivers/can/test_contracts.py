import pytest

from benchmarks._motors import robot_file
from tests.drivers.can.rigging import connected
from tests.drivers.contracts import BaseContract


class TestMotors(BaseContract):
    @pytest.fixture(params=["vesc", "dji", "ethercat"])
    def backend(self, request):
        with connected(request.param, robot_file(request.param) | {"tick_rate": 50}) as (_, backend):
            yield backend
