"""`missiontree emulate` for vesc, dji and ethercat."""

import contextlib
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from missiontree.core.errors import InputError
from missiontree.drivers import DriverSetup
from missiontree.runtime.signals import Interrupts
from missiontree.simulation.emulators.terminal import known_as
from missiontree.simulation.emulators.wheel_motors.bench import MotorBench
from missiontree.simulation.emulators.wheel_motors.network import NoNetwork


def emulate_motors(
    driver: str, setup: DriverSetup, robot: str, links: Sequence[Path], **options: Any
) -> dict[str, Any]:
    """Until Ctrl-C. Returns the simulator's truth."""
    is_ethercat = driver == "ethercat"
    if is_ethercat and links:
        raise InputError.at("--link", "an EtherCAT slave has no port to link to")
    try:
        bench = MotorBench(driver, setup, **options)
    except NoNetwork as error:
        raise InputError.at("emulate ethercat", str(error)) from None
    port, interrupts = bench.link.address.removeprefix("slcan:"), Interrupts()
    with interrupts.installed(), contextlib.closing(bench), known_as(links, [port]) as (name,):
        print(port, flush=True)
        use = shlex.join(["--robot", robot, "--connect", bench.connection.replace(port, name)])
        print(f"Emulating {setup.robot.name} in {setup.world.layout.name}. Use: {use}", file=sys.stderr)
        if is_ethercat:
            # A user who is root only in a user namespace has to enter that too.
            in_user_namespace = Path("/proc/self/uid_map").read_text().split()[2] == "1"
            enter = (
                f"nsenter --target {os.getpid()} --net" + " --user --preserve-credentials" * in_user_namespace
            )
            print(f"It is in a network of its own. Begin each command with: {enter}", file=sys.stderr)
        bench.serve(until=lambda: interrupts.received)
    return bench.simulator.truth()
