"""`python -m benchmarks [NAME...]`: each benchmark runs in its own process; a missed target exits 1."""

import importlib
import pkgutil
import subprocess
import sys
import time

import benchmarks
from benchmarks._common import DataMissing

NAMES = [
    module.name for module in pkgutil.iter_modules(benchmarks.__path__) if not module.name.startswith("_")
]


def run_one(name: str) -> bool:
    if name not in NAMES:
        sys.exit(f"unknown benchmark '{name}'; choose from {', '.join(NAMES)}")
    print(f"\n{name}", flush=True)
    met, began = True, time.monotonic()
    try:
        for figure in importlib.import_module(f"benchmarks.{name}").main():
            print(f"  {figure}", flush=True)
            met &= figure.met
    except DataMissing as missing:
        print(f"  skipped: {missing}")
    print(f"  took {time.monotonic() - began:.0f} s", flush=True)
    return met


if __name__ == "__main__":
    wanted = sys.argv[1:] or NAMES
    if len(wanted) == 1:
        sys.exit(not run_one(wanted[0]))
    missed = [name for name in wanted if subprocess.call([sys.executable, "-m", "benchmarks", name])]
    sys.exit(f"\nmissed a target or failed: {', '.join(missed)}" if missed else 0)
