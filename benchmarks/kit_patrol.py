"""`patrol` on each emulated kit, in real time and over serial bytes alone."""

import math
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks._common import Figure, some_of
from benchmarks.serial_missions import result_of, start
from missiontree.core.files import Files
from missiontree.drivers import DriverSetup
from missiontree.language.load import Request, load_robot, load_world
from missiontree.simulation.emulators import damage
from missiontree.simulation.emulators.bench import Bench
from missiontree.simulation.emulators.terminal import Terminal

KITS = ("rosmaster_x3", "wheeltec_mini_mec", "wheeltec_mini_diff")
DAMAGE = 0.001  # share of the lidar's bytes that are lost, changed or added to
UNPLUG_AT, UNPLUGGED_FOR = 3.0, 3.0  # m driven, s
HOME = (1.0, 1.0)


def patrol(kit: str, unplug: bool, *options: str, sim: str = "kinematic", seed: int = 5) -> list[Figure]:
    world = load_world(Request("", world="depot"), Files(), [])
    bench = Bench(kit, DriverSetup(load_robot(kit), world, seed, sim=sim))
    simulator, lidar = bench.simulator, bench.terminals["lidar"]
    firmware, rng = lidar.firmware, simulator.random("cable")
    if not unplug:
        harm, turn = damage.at_random(DAMAGE, rng), firmware.turn
        firmware.turn = lambda received, now: harm(turn(received, now))
    with tempfile.TemporaryDirectory() as folder:
        port = Path(folder) / "lidar"
        port.symlink_to(lidar.path)
        run = start(
            "patrol", bench.connections([bench.terminals["base"].path, port]), f"--robot={kit}", *options
        )
        if unplug:
            bench.serve(until=lambda: simulator.distance > UNPLUG_AT or run.poll() is not None)
            bench.terminals.pop("lidar").close()
            port.unlink()
            back = time.monotonic() + UNPLUGGED_FOR
            bench.serve(until=lambda: time.monotonic() > back)
            restarted = type(firmware)(firmware.body, firmware.model, simulator.scene, rng)
            bench.terminals["lidar"] = Terminal(restarted, lidar.baud, 0.0, rng)
            port.symlink_to(bench.terminals["lidar"].path)
        bench.serve(until=lambda: run.poll() is not None)
        result = result_of(run)
    bench.close()
    truth, label = simulator.truth(), f"{kit}, {'unplugged for 3 s' if unplug else '0.1 % damaged'}"
    print(f"{label}: {truth['distance']:.1f} m in {result['mission_time']:.0f} s", file=sys.stderr)
    off = math.dist(truth["pose"][:2], HOME) if result["status"] == "success" else math.nan
    return [
        Figure(f"{label}: ends from home", off, "m", at_most=0.25),
        Figure(f"{label}: collisions", truth["collisions"], at_most=0),
    ]


def main() -> Iterator[Figure]:
    with ProcessPoolExecutor(3) as pool:  # the runs mostly sleep
        for run in [pool.submit(patrol, kit, unplug) for unplug in (False, True) for kit in some_of(KITS)]:
            yield from run.result()
