"""What the gate and the cleaning make of a plugin's device."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import pytest

from missiontree.config.robot import Safety, robot_model
from missiontree.core.errors import RunFault
from missiontree.core.observation import Flaw
from missiontree.drivers import DeviceKind, Observation
from missiontree.safety.device_gate import DeviceGate
from missiontree.safety.gate import SafetyGate


@dataclass
class Level:
    stamp: float
    litres: float


@dataclass
class Flow:
    rate: float


PUMP = DeviceKind("pump", Level, Flow, Flow(0.0), lambda request, _: Flow(min(request.rate, 2.0)))


def test_a_request_is_limited_and_lasts_for_one_tick_outside_a_pause():
    gate = SafetyGate(robot_model({"pump": PUMP})(), {"pump"})
    assert gate.admit({"pump": Flow(3.0)}, Observation()).get("pump") == Flow(2.0)
    assert gate.objection == "the pump is at its limit"
    assert gate.admit({}, Observation()) == gate.idle
    assert gate.admit({"pump": Flow(1.0)}, Observation(), paused=True).get("pump") == Flow(0.0)


def test_only_a_limit_needs_a_fresh_reading():
    old = Observation(1.0, others={"pump": Level(0.0, 0.0)})
    for kind in (replace(PUMP, limit=None), replace(PUMP, lasting=True)):
        assert DeviceGate(kind, Safety()).admit(Flow(1.0), old) == Flow(1.0)


def test_a_bad_reading_gives_way_to_the_last_good_one():
    gate = SafetyGate(robot_model({"pump": PUMP})(), {"pump"})
    gate.clean(Observation(0.0, others={"pump": Level(0.0, 1.0)}))
    seen = gate.clean(Observation(0.1, others={"pump": Level(0.1, math.nan)}))
    assert (seen.get("pump"), list(seen.flaws)) == (Level(0.0, 1.0), ["pump"])
    with pytest.raises(RunFault, match="which is no Level"):
        gate.clean(Observation(0.2, others={"pump": 1.0}))


@pytest.mark.parametrize(
    ("seen", "objection"),
    [
        (Observation(links={"pump": "stale"}), "the pump has a link that is stale"),
        (Observation(flaws={"pump": Flaw("lies")}), "the pump lies"),
        (Observation(1.0, others={"pump": Level(0.0, 0.0)}), "the pump is silent"),
    ],
)
def test_the_gate_idles_a_device_that_it_cannot_trust(seen, objection):
    gate = DeviceGate(PUMP, Safety())
    assert (gate.admit(Flow(1.0), Observation()), gate.objection) == (Flow(1.0), "")
    assert (gate.admit(Flow(1.0), seen), gate.objection) == (Flow(0.0), objection)


@pytest.mark.parametrize(
    ("kind", "request_", "message"),
    [
        (PUMP, 1.0, "asked for 1.0; it takes a Flow"),
        (PUMP, Flow(math.nan), "not finite"),
        (replace(PUMP, limit=lambda *_: None), Flow(1.0), "limit that returned None"),
        (DeviceKind("door", command=Literal["shut", "open"], idle="shut"), "opne", "'open'"),
    ],
)
def test_a_bad_command_is_never_sent(kind, request_, message):
    with pytest.raises(RunFault, match=message):
        DeviceGate(kind, Safety()).admit(request_, Observation())
