"""The one link layer under every serial driver: port, health, reconnection and the guardian.

The states of a link:

- `connecting`: no valid report yet. The mission does not start until there is one.
- `up`: reports arrive.
- `stale`: none for `safety.stale_after`, or the device is unfit: motors off, servos without power, a restart.
- `reconnecting`: the port has gone or takes no bytes, or a board was silent for `ready_within`. It is
  reopened after 0.1 s, then ever more slowly, up to every 2 s.

A run claims its port, so that only root can open it too. A program that reads it all the same takes reports
away. The run warns of it, undoes its changes to the port's settings, and lets go of a port only after trying
a stop.
"""

import os

from missiontree.core.errors import InputError

# Here, because the modules of this package cannot even be imported without termios.
if os.name != "posix":
    raise InputError.at("--connect", "the serial drivers need Linux; on Windows, use WSL 2")
