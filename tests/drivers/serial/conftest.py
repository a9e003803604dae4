import pytest

pytest.register_assert_rewrite("tests.drivers.contracts", "tests.drivers.serial.rigging")
