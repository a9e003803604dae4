"""What all serial drivers share."""

from __future__ import annotations

import dataclasses
import os
import time
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from missiontree.core.errors import InputError, RunFault
from missiontree.drivers.driver_log import DriverLog
from missiontree.drivers.interface import Connection, Driver, DriverSetup, Readings
from missiontree.drivers.link.dialect import Dialect
from missiontree.drivers.link.link import Link
from missiontree.drivers.link.port import parse_address

_ANNOUNCE_AFTER = 3.5  # s of waiting for a device
_UNFIT_REPORTS = 10  # after which a complaint is taken to last


class SerialDriver(Driver):
    """One port, and the dialect that is spoken on it."""

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        address = self.address = parse_address(connections[0])
        for other in setup.connections:
            same_port = os.path.realpath(other.address.partition("@")[0]) == os.path.realpath(address.path)
            if same_port and other not in connections:
                raise InputError.at(f"connection '{other}'", f"'{connections[0]}' already names this port")
        self.name = str(connections[0])
        dialect = self.make_dialect()
        dialect.ready_within = self.robot.hardware.ready_within or dialect.ready_within
        self.link = Link(address, dialect, self.robot.safety.stale_after)
        self._handed_over: dict[str, tuple[Any, Any]] = {}  # by field: as heard, and stamped in mission time
        self._log = DriverLog(self.name)

    @abstractmethod
    def make_dialect(self) -> Dialect:
        """Raise InputError for a robot that this firmware cannot serve."""

    def open(self) -> None:
        link, patience = self.link, self.link.dialect.ready_within
        link.open(guarded=True)
        if not link.dialect.answers:
            self._log.warn("this firmware sends nothing back, so nothing shows that it obeys")
        if self.wait_until_up(min(_ANNOUNCE_AFTER, patience)):
            return
        if patience > _ANNOUNCE_AFTER and not link.dialect.complaint:
            self._log.warn(f"waiting up to {patience:g} s for it to start")
        if not self.wait_until_up(patience - _ANNOUNCE_AFTER):
            raise RunFault("not_ready", f"{self.name}: {self.why_not_up()}")

    def wait_until_up(self, seconds: float) -> bool:
        """Gives up early on a device that has started and says that it is unfit."""
        link, deadline = self.link, time.monotonic() + seconds
        while link.look()[0] != "up":
            unfit = link.dialect.complaint and not link.dialect.booting and link.reports > _UNFIT_REPORTS
            if unfit or time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        return True

    def why_not_up(self) -> str:
        link = self.link
        if link.dialect.complaint:
            return link.dialect.complaint
        if link.sample:
            return "bytes arrive, but no valid frame; check the baud rate and the driver, or run missiontree doctor"
        return f"no answer; {link.dialect.when_silent}"

    def read(self, now: float) -> Readings:
        state, heard = self.link.look()
        is_news = self._log.note_link(state, self.link.trouble)
        if not is_news and state != "up" and self.link.dialect.complaint != self.link.trouble:
            self._log.warn_once(self.link.dialect.complaint)  # the cause may show only after the silence
        self._log.warn_once(self.link.dialect.caveat)
        if self.link.rival:
            self._log.warn_once(f"{self.link.rival} reads this port too, and takes reports away; close it")
        readings = {name: self._stamped(name, reading, now) for name, reading in heard.items()}
        return readings | {"links": dict.fromkeys(self.devices, state)}

    def close(self) -> None:
        self.link.close()

    def _stamped(self, name: str, heard: Any, now: float) -> Any:
        """Once for each reading, so that its stamp stays the same from tick to tick."""
        before, stamped = self._handed_over.get(name, (None, None))
        if heard is not before:
            stamp = now - (time.monotonic() - heard.stamp)
            # Mission time stands still in a pause, and a stamp must not run backwards.
            stamped = dataclasses.replace(
                heard, stamp=min(now, max(stamp, stamped.stamp)) if stamped else stamp
            )
            self._handed_over[name] = (heard, stamped)
        return stamped
