"""Motors behind an EtherCAT slave, through pysoem."""

from __future__ import annotations

import contextlib
import socket
import struct
import time
from typing import Any

import pysoem

from .plan import Bus, BusError, Demand, Feedback, Plan
from .process_data import ProcessData

_ANSWER_WITHIN = 20_000  # us; a late frame is better than none, since the host is not real-time
_STATE_WITHIN = 3.0  # s
_ASK_STATE_EVERY = 0.05  # s
_RESTART_AFTER = 1.0  # s of frames that return with a wrong working counter
_STATES = {1: "INIT", 2: "PRE-OP", 3: "BOOT", 4: "SAFE-OP", 8: "OP"}
_FMMUS, _FMMU = 0x0600, struct.Struct("<IH5xBB3x")  # logical start, length, 2 for outputs, active
_ETHERNET_HEADER = bytes.fromhex("ffffffffffff 000000000002 88a4")
_LRW, _MOST_DATA = 12, 1486
_PYSOEM_ERRORS = (pysoem.ConfigMapError, pysoem.WkcError, pysoem.PacketError, pysoem.MailboxError)


def raw_socket(interface: str) -> socket.socket:
    """For sending only. Unlike pysoem, it tells a missing interface from a missing permission."""
    try:
        socket.if_nametoindex(interface)
    except (OSError, ValueError):
        names = ", ".join(name for _, name in socket.if_nameindex())
        raise BusError(f"there is no network interface '{interface}'; there are {names}", "no_bus") from None
    try:
        sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    except PermissionError:
        fix = "make the environment with 'python3 -m venv --copies', then give it the permission"
        command = "sudo setcap cap_net_raw,cap_net_admin+ep .venv/bin/python3"
        raise BusError(f"EtherCAT needs raw sockets; {fix}: {command}", "no_permission") from None
    sender.bind((interface, 0))
    sender.setblocking(False)
    return sender


def state_of(slave: Any) -> str:
    name = _STATES.get(slave.state & 0x0F, "no state")
    if not slave.state & pysoem.STATE_ERROR:
        return name
    return f"{name} with error {slave.al_status:#06x} ({pysoem.al_status_code_to_string(slave.al_status)})"


class EthercatBus(Bus):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.slaves: list[Any] = []
        self._data = ProcessData(plan)
        self._master: Any = None
        self._slave: Any = None
        self._heard: dict[int, Feedback] = {}
        self._sound_at = self._asked_at = 0.0

    @property
    def values(self) -> dict[int, dict[str, float]]:
        return self._data.values

    def open(self) -> None:
        self._data = ProcessData(self.plan)  # values that stood still outside OP say nothing of the motors
        self.find_slaves()
        self.choose_slave()
        self._enter(pysoem.OP_STATE)
        self._sound_at = self._asked_at = time.monotonic()

    def find_slaves(self) -> None:
        """Takes the line to SAFE-OP, in which inputs flow and outputs have no effect."""
        raw_socket(self.plan.channel).close()
        pysoem.settings.timeouts.ret = pysoem.settings.timeouts.safe = 5 * _ANSWER_WITHIN
        pysoem.settings.timeouts.eeprom = 10 * _ANSWER_WITHIN
        master = pysoem.Master()
        try:
            master.open(self.plan.channel)
        except ConnectionError as error:
            raise BusError(f"{self.plan.channel} cannot be opened: {error}") from None
        self._master = master
        if master.config_init() <= 0:
            raise BusError("no slave answers; check its power, and that the cable is in its IN port")
        self.slaves = list(master.slaves)
        with contextlib.suppress(*_PYSOEM_ERRORS):  # a mailbox's errors can leave the mapping usable
            master.config_map()
        self._enter(pysoem.SAFEOP_STATE)

    def choose_slave(self) -> int:
        """Returns its place on the line."""
        plan = self.plan
        wanted = len(plan.outputs.blank), len(plan.inputs.blank)
        sizes = {place: (len(each.output), len(each.input)) for place, each in enumerate(self.slaves, 1)}
        fitting = [place for place in sizes if sizes[place] == wanted and plan.slave in (None, place)]
        if len(fitting) > 1:
            raise BusError(
                f"slaves {fitting} all fit; choose one with hardware.ethercat.slave", "wrong_slave"
            )
        if not fitting:
            found = ", ".join(f"slave {place} has {out} and {back}" for place, (out, back) in sizes.items())
            whose = f" in slave {plan.slave}" if plan.slave else ""
            message = (
                f"hardware.ethercat describes {wanted[0]} bytes of outputs and {wanted[1]} of inputs{whose}"
            )
            raise BusError(f"{message}, but {found}", "wrong_slave")
        self._slave = self.slaves[fitting[0] - 1]
        self._slave.output = self._data.encode({})
        self.stop_frame = self._make_stop_frame()
        return fitting[0]

    def receive(self) -> dict[int, Feedback]:
        heard, self._heard = self._heard, {}
        return heard

    def send(self, demands: dict[int, Demand]) -> None:
        self._slave.output = self._data.encode(demands)
        counter, now = self._exchange(), time.monotonic()
        if counter != self._master.expected_wkc:
            self.trouble = f"the working counter is {counter}, not {self._master.expected_wkc}"
            if counter < 0:
                self.trouble = "no frame comes back; check the cable"
            elif now - self._sound_at > _RESTART_AFTER:
                raise BusError(self.trouble)
            return
        if now - self._asked_at > _ASK_STATE_EVERY:  # in SAFE-OP the counter can be right, and nothing obeys
            self._asked_at = now
            self._master.read_state()
            if self._slave.state not in (pysoem.OP_STATE, pysoem.NONE_STATE):
                raise BusError(f"the slave has left OP for {state_of(self._slave)}")
        self._sound_at, self._heard = now, self._data.decode(self._slave.input)
        self.volts = self._data.volts
        self.trouble = "its values stand still, so it is unplugged or blocked" if self._data.frozen else ""

    def look(self) -> dict[int, Feedback]:
        """One cycle's inputs, in any state."""
        if (counter := self._exchange()) <= 0:
            raise BusError(f"the process data does not come back (working counter {counter})")
        heard = self._data.decode(self._slave.input)
        self.volts = self._data.volts
        return heard

    def close(self) -> None:
        master, self._master, self.slaves, self._slave = self._master, None, [], None
        if master:
            master.state = pysoem.INIT_STATE
            master.write_state()
            master.close()

    def _exchange(self) -> int:
        self._master.send_processdata()
        return int(self._master.receive_processdata(_ANSWER_WITHIN))

    def _enter(self, state: int) -> None:
        """Process data flows meanwhile, since a slave may refuse OP without it."""
        master, deadline = self._master, time.monotonic() + _STATE_WITHIN
        self._exchange()
        master.state = state
        master.write_state()
        while master.read_state() != state or any(slave.state != state for slave in self.slaves):
            refused = any(slave.state & pysoem.STATE_ERROR for slave in self.slaves)
            if refused or time.monotonic() > deadline:
                states = ", ".join(
                    f"slave {n} is in {state_of(each)}" for n, each in enumerate(self.slaves, 1)
                )
                raise BusError(f"the line does not reach {_STATES[state]}: {states}")
            self._exchange()
            time.sleep(0.002)

    def _make_stop_frame(self) -> bytes:
        """A logical read-write of the blank outputs, which anyone with a raw socket can send."""
        try:  # pysoem has no public way to a slave's logical address
            mappings = self._slave._fprd(_FMMUS, 3 * _FMMU.size, 5 * _ANSWER_WITHIN)
        except _PYSOEM_ERRORS:
            raise BusError("the slave stopped answering") from None
        starts = [start for start, _, kind, active in _FMMU.iter_unpack(mappings) if active and kind == 2]
        if not starts:
            raise BusError("the slave's outputs are not mapped")
        data = self.plan.outputs.blank + bytes(len(self.plan.inputs.blank) * (len(self.slaves) == 1))
        data = data[:_MOST_DATA]
        # Index 255 is one that the master never uses.
        datagram = struct.pack("<BBIHH", _LRW, 255, min(starts), len(data), 0) + data + bytes(2)
        header = _ETHERNET_HEADER + struct.pack("<H", 0x1000 | len(datagram))
        return (header + datagram).ljust(60, b"\0")
