"""The plugin with which lift.mcap and lift.json were made."""

from dataclasses import dataclass

from missiontree import Input, Leaf
from missiontree.drivers import DeviceKind, Driver


@dataclass(frozen=True)
class LiftState:
    stamp: float
    height: float


@dataclass(frozen=True)
class LiftSpeed:
    speed: float


LIFT = DeviceKind("lift", reading=LiftState, command=LiftSpeed, idle=LiftSpeed(0.0))


class ToyLiftDriver(Driver):
    serves = {"lift": ()}
    simulated = True
    time = height = speed = 0.0

    def read(self, now):
        self.height += self.speed * (now - self.time)
        self.time = now
        return {"lift": LiftState(now, self.height)}

    def write(self, commands):
        self.speed = commands.get("lift").speed

    def truth(self):
        return {"height": self.height}

    def save(self):
        return [self.time, self.height]

    def load(self, saved):
        self.time, self.height = saved


class RaiseLift(Leaf):
    """Raises the lift to a height."""

    needs = commands = ("lift",)
    height = Input(float, "Where to stop.", unit="m", main=True)

    def steps(self):
        while (lift := self.context.observation.get("lift")) is None or lift.height < self.height:
            self.request("lift", LiftSpeed(0.5))
            yield
