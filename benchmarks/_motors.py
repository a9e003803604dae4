"""An emulated chassis on CAN or EtherCAT that notes what it is sent, and a mission process that drives it."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks import _endings
from benchmarks._wire import wait_for
from missiontree.config.robot import Robot
from missiontree.config.world import empty_world
from missiontree.drivers import DriverSetup
from missiontree.simulation.emulators.wheel_motors.bench import MotorBench
from missiontree.simulation.emulators.wheel_motors.controllers import DjiController

LOOP_SIGNALS = {
    "kill -9 of the loop": signal.SIGKILL,
    "frozen loop": signal.SIGSTOP,
    "sigterm of the loop": 15,
}
ENDINGS = (*_endings.ENDINGS, *LOOP_SIGNALS)
TURNING = 0.15  # rad/s of a wheel
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent)}


def robot_file(driver: str, patient: bool = True, ratio: float = 0.0, **hardware: object) -> dict:
    """Four omni wheels, two of them mounted the other way round. A patient robot bears a loaded machine."""
    ratio = ratio or (21 if driver == "vesc" else 3591 / 187)
    waits = {"silent_after": 20} if patient else {}
    return {
        "base": {
            "kinematics": "omnidirectional",
            "footprint": {"radius": 0.3},
            "limits": {"speed": 1.0, "turn_rate": 2.0, "acceleration": 1.5, "turn_acceleration": 4.0},
            "wheels": {"layout": "omni", "radius": 0.07625, "track": 0.4, "wheelbase": 0.4},
        },
        "safety": {"stale_after": 20, "give_up_after": 60} if patient else {},
        "hardware": {
            "ready_within": 60,
            "battery_volts": {"empty": 21, "full": 25.2},
            "motors": [{"id": number, "ratio": ratio * (-1) ** number} for number in (1, 2, 3, 4)],
            **hardware,
            "motor_control": waits | hardware.get("motor_control", {}),
        },
    }


def setup_of(file: dict) -> DriverSetup:
    return DriverSetup(Robot.model_validate(file), empty_world())


class Moment(NamedTuple):
    at: float
    speeds: list[float]  # rad/s of each wheel
    driven: bool  # a turning wheel is told to go on
    zero: bool  # no controller is told to turn or to push


class Chassis(MotorBench):
    """Serves on a thread, inside `with`."""

    def __enter__(self) -> "Chassis":
        self.history: list[Moment] = []
        self._ending = False
        self._thread = threading.Thread(target=self.serve, args=[self._note])
        self._thread.start()
        wait_for(lambda: self.history)
        return self

    def __exit__(self, *_: object) -> None:
        self._ending = True
        self._thread.join()
        self.close()

    @property
    def now(self) -> Moment:
        return self.history[-1]

    def since(self, condition) -> float:
        """The time from which it has held without a break; infinite if it does not hold now."""
        since = float("inf")
        for moment in self.history[::-1]:
            if not condition(moment):
                break
            since = moment.at
        return since

    def _note(self) -> bool:
        speeds, driven, zero = self.wheel_speeds, False, True
        for controller, speed in zip(self.controllers, speeds, strict=True):
            if isinstance(controller, DjiController):
                push = controller.counts
                driven |= push * controller.speed > 0 and abs(speed) > TURNING
            else:
                push = controller.command[1] * (controller.command[0] != controller.BRAKE)
                driven |= push != 0
            zero &= push == 0
        self.history.append(Moment(time.monotonic(), speeds, driven, zero))
        return self._ending


def at_rest(moment: Moment) -> bool:
    return max(map(abs, moment.speeds)) < TURNING


@contextlib.contextmanager
def driving(driver: str, folder: Path) -> Iterator[tuple[subprocess.Popen, Chassis]]:
    """Gives the mission's process once it drives at 0.5 m/s."""
    robot, leaf = robot_file(driver), _endings._PLUGIN.replace("Twist(0.2)", "Twist(0.5)")
    for name, text in {
        "leaf.py": leaf,
        "bot.yaml": json.dumps(robot),
        "go.yaml": "tree: drive_until_told",
    }.items():
        (folder / name).write_text(text)
    with Chassis(driver, setup_of(robot)) as chassis:
        options = ["--robot", "bot.yaml", "--plugin", "leaf.py", "--connect", chassis.connection]
        with subprocess.Popen(
            [sys.executable, "-m", "missiontree", "run", "go.yaml", *options],
            cwd=folder,
            env=ENVIRONMENT,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as process:
            try:
                wait_for(lambda: process.poll() is not None or min(map(abs, chassis.now.speeds)) > 4.4)
                if process.poll() is not None:
                    raise RuntimeError("the mission ended before it drove")
                yield process, chassis
            finally:
                process.kill()


def end(process: subprocess.Popen, ending: str, folder: Path) -> tuple[float, int]:
    """Returns when it happened, and the id of the motor loop's process."""
    (loop,) = map(int, Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split())
    if ending not in LOOP_SIGNALS:
        return _endings.end(process, ending, folder), loop
    sent_at = time.monotonic()
    os.kill(loop, LOOP_SIGNALS[ending])
    return sent_at, loop
