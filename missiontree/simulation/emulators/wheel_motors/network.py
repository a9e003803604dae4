"""A veth pair in a network namespace of its own, so that no EtherCAT frame can reach a real network."""

from __future__ import annotations

import contextlib
import ctypes
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator

MASTERS_END, SLAVES_END = "ecat0", "ecat1"
_CLONE_NEWNET = 0x40000000


class NoNetwork(Exception):
    """This machine, or this user, may not make one."""


@contextlib.contextmanager
def own_network() -> Iterator[None]:
    """This thread is in it meanwhile, and so are the threads and processes that it starts."""
    ip = shutil.which("ip", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin")
    if sys.platform != "linux" or ip is None:
        raise NoNetwork("a veth pair needs Linux and the ip command of iproute2")
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net", "rb") as home:
        # Entering the one that it is in shows that it will be let back.
        if libc.setns(home.fileno(), _CLONE_NEWNET) or libc.unshare(_CLONE_NEWNET):
            fix = "run this under 'unshare --map-root-user --net'"
            raise NoNetwork(f"no network namespace can be made ({os.strerror(ctypes.get_errno())}); {fix}")
        try:
            script = f"link add {MASTERS_END} type veth peer name {SLAVES_END}\n"
            script += "".join(f"link set {name} up\n" for name in ("lo", MASTERS_END, SLAVES_END))
            made = subprocess.run([ip, "-batch", "-"], input=script, capture_output=True, text=True)
            if made.returncode:
                raise NoNetwork(f"no veth pair can be made: {made.stderr.strip()}")
            yield
        finally:
            libc.setns(home.fileno(), _CLONE_NEWNET)
