"""How soon a stop frame is on the wire, for each way in which a mission can end."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks._common import Figure
from benchmarks._endings import SIGNALS, driving, end
from benchmarks._wire import BOARDS, wait_for


def stop_delay(driver: str, ending: str) -> float:
    """Seconds from the ending to the first stop frame that no motion follows."""
    board = BOARDS[driver]
    with tempfile.TemporaryDirectory() as folder, driving(driver, Path(folder)) as (process, wire):
        ended = end(process, ending, Path(folder))
        wait_for(lambda: wire.received.endswith(board.stop))
        time.sleep(0.3)
    moved = max(at for at, data in wire.arrivals if board.moving in data)
    stops = (at for at, data in wire.arrivals if at >= max(moved, ended) and data.endswith(board.stop))
    return min(stops) - ended


def main() -> Iterator[Figure]:
    for ending in ("success", "failure", "exception", "hung tick", *SIGNALS):
        slowest = max(stop_delay(driver, ending) for driver in BOARDS)
        yield Figure(f"{ending} to stop frame, worst of 3 boards", 1000 * slowest, "ms", at_most=250)
