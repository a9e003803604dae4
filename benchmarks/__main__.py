"""`python -m benchmarks [NAME...]`: each benchmark runs in its own process; a missed target or a crash exits 1."""

import contextlib
import importlib
import os
import pkgutil
import signal
import subprocess
import sys
import time

import benchmarks
from benchmarks._common import SHARE, DataMissing

NAMES = [
    module.name for module in pkgutil.iter_modules(benchmarks.__path__) if not module.name.startswith("_")
]
ALONE = "--alone"  # in this very process, which tells the outcome by its exit code
MET, MISSED, SKIPPED = 0, 10, 11
OUTCOMES = {MET: "ok", MISSED: "MISSED a target", SKIPPED: "skipped", None: "TIMED OUT"}
TIME_LIMIT = float(
    os.environ.get("TIME_LIMIT", max(300, 14_400 * SHARE))
)  # s, so that none holds up the rest


def run_here(name: str) -> int:
    met = True
    try:
        for figure in importlib.import_module(f"benchmarks.{name}").main():
            print(f"  {figure}", flush=True)
            met &= figure.met
    except DataMissing as missing:
        print(f"  skipped: {missing}")
        return SKIPPED if met else MISSED
    return MET if met else MISSED


def run_apart(name: str) -> int | None:
    """In a session of its own, so that no emulator of a crashed benchmark stays behind to slow the next."""
    with subprocess.Popen(
        [sys.executable, "-m", "benchmarks", ALONE, name], start_new_session=True
    ) as process:
        try:
            return process.wait(TIME_LIMIT)
        except subprocess.TimeoutExpired:
            return None
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def run_all(names: list[str]) -> bool:
    if unknown := [name for name in names if name not in NAMES]:
        sys.exit(f"unknown benchmark '{unknown[0]}'; choose from {', '.join(NAMES)}")
    for number in (signal.SIGTERM, signal.SIGHUP):  # they do not reach the benchmark's session by themselves
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    rows = []
    for name in names:
        print(f"\n{name}", flush=True)
        began = time.monotonic()
        code = run_apart(name)
        rows.append((name, time.monotonic() - began, code))
        print(f"  {OUTCOMES.get(code, 'CRASHED')}; took {rows[-1][1]:.0f} s", flush=True)
    if len(rows) > 1:
        print(
            f"\n{len(rows)} benchmarks at SHARE={SHARE:g} took {sum(row[1] for row in rows) / 60:.1f} minutes"
        )
        for name, seconds, code in rows:
            print(f"  {name:<24}{seconds:>6.0f} s  {OUTCOMES.get(code, 'CRASHED')}")
    return all(code in (MET, SKIPPED) for _, _, code in rows)


if __name__ == "__main__":
    if sys.argv[1:2] == [ALONE]:
        sys.exit(run_here(sys.argv[2]))
    sys.exit(not run_all(sys.argv[1:] or NAMES))
