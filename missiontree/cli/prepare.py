"""`missiontree prepare`."""

import importlib
import time

from missiontree.core import kernels
from missiontree.core.errors import RunFault


def command() -> None:
    """Compile everything ahead, so that no first run waits. Run it on the kind of processor that will use it."""
    from missiontree.core.compiling import store
    from missiontree.core.files import PACKAGE

    began = time.monotonic()
    for path in sorted(PACKAGE.rglob("*.py")):
        if path != PACKAGE / "cli" / "prepare.py" and b"core.kernels import" in path.read_bytes():
            module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            try:
                importlib.import_module(module)
            except ModuleNotFoundError as missing:
                print(f"left out {module}, which needs {missing.name}")
    everything = kernels.declared()
    kernels.wait_for(everything)
    found = [store.find(each.file_name) for each in everything]
    if kernels.has_workers() and not all(found):
        raise RunFault(f"{found.count(None)} of {len(everything)} kernels could not be kept for later runs")
    folders = " and ".join(sorted({str(place[0]) for place in found if place})) or "numba's cache"
    print(f"{len(everything)} kernels are ready in {folders} ({time.monotonic() - began:.0f} s)")
