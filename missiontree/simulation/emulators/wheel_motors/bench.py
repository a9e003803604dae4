"""One emulated chassis: its motors, the link to them, and the simulator whose body they carry."""

from __future__ import annotations

import contextlib
import math
import random
import select
import time
from collections.abc import Callable, Collection

from missiontree.core.errors import InputError
from missiontree.core.geometry import STOP
from missiontree.drivers.can.plans import bit_rate_of, controller_of, images_of
from missiontree.drivers.interface import DriverSetup
from missiontree.simulation.emulators import damage
from missiontree.simulation.emulators.wheel_motors.bridge import Bridge
from missiontree.simulation.emulators.wheel_motors.controllers import WINDINGS, DjiController, VescController
from missiontree.simulation.emulators.wheel_motors.network import own_network
from missiontree.simulation.emulators.wheel_motors.slcan import BIT_RATES, SlcanAdapter
from missiontree.simulation.registry import make_simulator
from missiontree.simulation.sharing import Line, MotorCommands, Motors, PortListener, SensorValues

DRIVERS = ("vesc", "dji", "ethercat")
_STEP = 0.002  # s of the motors' dynamics
_LONGEST_TURN = 0.02  # s; time that the emulator itself lost is not held against the host's speed loop
_BODY_EVERY = 0.01  # s


class MotorBench:
    """Each wheel carries an equal share of the mass. The body follows within its limits, or else they slip.

    For EtherCAT, the thread that makes it is in a network namespace of its own until it closes it.
    """

    def __init__(
        self,
        driver: str,
        setup: DriverSetup,
        *,
        bit_rate: int | None = None,
        missing: Collection[int] = (),
        status: bool = True,
        in_the_air: bool = False,
        corruption: float = 0.0,
        command_corruption: float = 0.0,
        volts: float | None = None,
    ) -> None:
        """Raises InputError, or NoNetwork."""
        robot, model = setup.robot, controller_of(driver, setup.robot)
        self._ratios = {motor.id: motor.ratio for motor in robot.hardware.motors}
        bit_rate = bit_rate or bit_rate_of(robot, model)
        refusals = {
            "--bit-rate": (bit_rate not in BIT_RATES, f"choose from {', '.join(map(str, BIT_RATES))}"),
            "--missing": (not self._ratios.keys() >= {*missing}, f"choose from the ids {[*self._ratios]}"),
            "--corrupt": (not 0 <= corruption <= 1, "give the share of bytes to damage, from 0 to 1"),
            "--corrupt-commands": (not 0 <= command_corruption <= 1, "give a share from 0 to 1"),
            "--volts": (
                volts is not None and not 0 <= volts <= 60,
                "give the supply's voltage, from 0 to 60",
            ),
            "--seed": (setup.seed < 0, "must be 0 or more"),
            "emulate": (
                driver == "ethercat" and corruption + command_corruption > 0,
                "only slcan is damaged",
            ),
        }
        for option, (refused, message) in refusals.items():
            if refused:
                raise InputError.at(option, message)
        if driver == "ethercat":
            images_of(robot, model)  # refuses a motor that the layout lacks
        assert robot.base
        assert robot.base.wheels
        self._wheels, self._in_the_air = robot.base.wheels, in_the_air
        self.simulator = make_simulator(setup)
        self._motors = Motors(self.simulator)
        share = robot.base.mass / self._wheels.count if robot.base.mass else WINDINGS[model].carries
        kind, rng = VescController if model == "vesc" else DjiController, random.Random(setup.seed)
        self.controllers = [
            kind(number, model, 0.0 if in_the_air else share * (self._wheels.radius / ratio) ** 2, rng)
            for number, ratio in self._ratios.items()
        ]
        for controller in self.controllers:
            controller.plugged, controller.volts = (
                controller.id not in missing,
                24.0 if volts is None else volts,
            )
            if isinstance(controller, VescController) and not status:
                controller.statuses = ()
        self._run: Line[SensorValues] | None = None  # that lends its simulator; see `sharing`
        self.link: SlcanAdapter | Bridge
        with contextlib.ExitStack() as made:
            if driver == "ethercat":
                made.enter_context(own_network())
                self.link = Bridge(self.controllers, robot.hardware.ethercat)
            else:
                self.link = SlcanAdapter(self.controllers, bit_rate)
                self.link.damage_sent = damage.at_random(corruption, self.simulator.random("base"))
                self.link.damage_received = damage.at_random(
                    command_corruption, self.simulator.random("to base")
                )
            made.callback(self.link.close)
            self._listener = made.enter_context(contextlib.closing(PortListener(self.link.path)))
            self._made = made.pop_all()
        self.connection = f"base={driver}:{self.link.address}"

    @property
    def wheel_speeds(self) -> list[float]:
        """In rad/s."""
        return [controller.speed / self._ratios[controller.id] for controller in self.controllers]

    def serve(self, until: Callable[[], object]) -> None:
        """Run in real time. `until` is asked after every turn."""
        last = moved_at = time.monotonic()
        zero = last - self.simulator.time
        while not until():
            select.select([self.link], [], [], _STEP)
            now = time.monotonic()
            seconds, last = min(now - last, _LONGEST_TURN), now
            steps = math.ceil(seconds / _STEP)
            for controller in self.controllers * steps:
                controller.step(seconds / steps)
            self.link.turn(seconds)
            if now - moved_at >= _BODY_EVERY:
                moved_at = now
                self._carry_the_body(now, zero)

    def close(self) -> None:
        if self._run:
            self._run.close()
        self._made.close()

    def _carry_the_body(self, now: float, zero: float) -> None:
        act = MotorCommands(now, base=STOP if self._in_the_air else self._wheels.twist(self.wheel_speeds))
        self._run = self._run or self._listener.answer()
        if self._run:
            self._run.send(act)
            for _ in self._run.received():  # the motors have their own encoders
                pass
            self._run = self._run if self._run.is_open else None
        self.simulator.advance_to(now - zero)
        self._motors.apply(MotorCommands(now, base=STOP) if self._run else act)
