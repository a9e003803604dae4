"""The one link layer under every serial driver: port, health, reconnection and the guardian."""

import os

from missiontree.core.errors import InputError

# Here, because the modules of this package cannot even be imported without termios.
if os.name != "posix":
    raise InputError.at("--connect", "the serial drivers need Linux; on Windows, use WSL 2")
