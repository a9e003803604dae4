"""What the link layer needs to know of one firmware."""

from __future__ import annotations

from abc import ABC, abstractmethod

from missiontree.drivers.interface import Readings


class Dialect(ABC):
    """The host's half of a protocol. It touches no port, and its times are the host's monotonic seconds."""

    answers = True  # whether the firmware sends anything back
    stop_frame = b""  # empty for a device that comes to rest by itself
    lead_in = b""  # sent before every frame; it brings the firmware's parser to its start from any state
    gap = 0.0  # s of idle line that the firmware needs between two frames
    rest = 0.0  # s between two reads, so that a device that streams is heard in portions
    baud: int | None = None  # set by a dialect that tries rates, in place of the address's
    dtr: bool | None = None  # set by a dialect whose device runs its motor by that line
    reopens_when_silent = True
    ready_within = 3.0  # s from opening the port to the first report
    when_silent = "check the board's power, the port and the baud rate"

    def __init__(self) -> None:
        self.readings: Readings = {}
        self.complaint = ""  # why the device, though it is heard, cannot be driven
        self.caveat = ""  # what could not be checked, though the device may be driven
        self.booting = False
        self.introduced = True  # false while the device has yet to say what it is

    @abstractmethod
    def hear(self, data: bytes, now: float) -> bool:
        """Update `readings` and `complaint`. Returns whether a sound report came."""

    def prompt(self, now: float, up: bool) -> bytes:
        """What to send now so that the device reports. Never motion."""
        return b""

    def parting(self) -> list[bytes]:
        """What to send before the port closes for good. `dtr` is applied once more after it."""
        return []

    def describe(self) -> list[str]:
        """What `doctor` should say of readings that it does not know itself."""
        return []

    def forget(self) -> None:  # noqa: B027 - optional hook
        """The port was opened anew, so the device may have restarted."""
