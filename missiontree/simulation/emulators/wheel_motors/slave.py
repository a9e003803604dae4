"""An EtherCAT slave controller with fixed process data, no mailbox and no distributed clock."""

from __future__ import annotations

import struct

INIT, PRE_OP, SAFE_OP, OP, ERROR = 1, 2, 4, 8, 0x10
_STATION, _LINKS, _WANTED_STATE, _STATE, _ERROR_CODE = 0x0010, 0x0110, 0x0120, 0x0130, 0x0134
_EEPROM_COMMAND, _EEPROM_ADDRESS, _EEPROM_DATA, _FMMUS = 0x0502, 0x0504, 0x0508, 0x0600
_OUTPUTS, _INPUTS = 0x1600, 0x2800
_BY_POSITION, _BY_STATION, _BROADCAST, _LOGICAL = (1, 2), (4, 5), (7, 8), (10, 11, 12)
_READS = (1, 4, 7, 10, 12)
_FMMU = struct.Struct("<IH2xHxBB3x")  # logical start, length, physical start, 1 reads or 2 writes, active
_NO_VALID_OUTPUTS, _INVALID_CHANGE = 0x0019, 0x0011


class SlaveController:
    """It has no watchdog: in OP its last outputs hold for ever."""

    def __init__(self, outputs: int, inputs: int) -> None:
        """The sizes of the process data, in bytes."""
        self._sizes = outputs, inputs
        self._eeprom = _eeprom(outputs, inputs)
        self._memory = bytearray(0x10000)
        self._has_outputs = False
        self.fresh = False  # outputs have come in OP, and the firmware has yet to take them
        self._put(_LINKS, 0x5611)  # port 0 has a link, and the others are closed
        self.fall_to(INIT)

    @property
    def state(self) -> int:
        return self._word(_STATE)

    @property
    def outputs(self) -> bytes:
        return bytes(self._memory[_OUTPUTS : _OUTPUTS + self._sizes[0]])

    def set_inputs(self, inputs: bytes) -> None:
        self._memory[_INPUTS : _INPUTS + len(inputs)] = inputs

    def fall_to(self, state: int, error_code: int = 0) -> None:
        self._put(_STATE, state | ERROR * bool(error_code))
        self._put(_ERROR_CODE, error_code)
        self._has_outputs &= state >= SAFE_OP

    def passed(self, frame: bytes) -> bytes:
        """An Ethernet frame, as it returns from this slave."""
        data, at, more = bytearray(frame), 16, True
        data[6] |= 2  # marks the source address
        while more and at + 12 <= len(data):
            command, _, slave, offset, flags = struct.unpack_from("<BBHHH", data, at)
            end, more = at + 10 + (flags & 0x7FF), bool(flags & 0x8000)
            if end + 2 > len(data):
                break
            payload, counted = memoryview(data)[at + 10 : end], 0
            if command in _LOGICAL:
                counted = self._map(command, offset << 16 | slave, payload)
            elif command in _BROADCAST or slave == self._own_address(command):
                counted = self._access(command, offset, payload)
            if command in _BY_POSITION or command in _BROADCAST:
                struct.pack_into("<H", data, at + 2, (slave + 1) & 0xFFFF)
            struct.pack_into("<H", data, end, (struct.unpack_from("<H", data, end)[0] + counted) & 0xFFFF)
            at = end + 2
        return bytes(data)

    def _own_address(self, command: int) -> int | None:
        return 0 if command in _BY_POSITION else self._word(_STATION) if command in _BY_STATION else None

    def _access(self, command: int, offset: int, payload: memoryview) -> int:
        place = slice(offset, offset + len(payload))
        if place.stop > len(self._memory):
            return 0
        if command in _READS:
            payload[:] = self._memory[place]
            return 1
        self._memory[place] = payload
        if offset == _WANTED_STATE:
            self._change_state(self._word(_WANTED_STATE))
        elif offset == _EEPROM_COMMAND:
            start = 2 * self._word(_EEPROM_ADDRESS)
            self._memory[_EEPROM_DATA : _EEPROM_DATA + 8] = self._eeprom[start : start + 8].ljust(8, b"\xff")
            self._put(_EEPROM_COMMAND, 0x0040)  # done, with eight bytes a read
        return 1

    def _map(self, command: int, address: int, payload: memoryview) -> int:
        counted = 0
        for start, length, physical, kind, active in _FMMU.iter_unpack(self._memory[_FMMUS : _FMMUS + 48]):
            first, last = max(start, address), min(start + length, address + len(payload))
            if not active or first >= last or self.state & 0x0F < SAFE_OP:
                continue
            outside = slice(first - address, last - address)
            inside = slice(physical + first - start, physical + last - start)
            if kind == 1 and command in _READS:
                payload[outside] = self._memory[inside]
                counted += 1
            elif kind == 2 and command != _LOGICAL[0]:
                self._memory[inside] = payload[outside]
                self._has_outputs, self.fresh = True, self.state == OP
                counted += 2 if command in _READS else 1
        return counted

    def _change_state(self, request: int) -> None:
        wanted, state = request & 0x0F, self.state & 0x0F
        if self.state & ERROR and not request & ERROR and wanted >= state:
            return
        if wanted not in (INIT, PRE_OP, SAFE_OP, OP) or wanted > 2 * state:
            self.fall_to(state, _INVALID_CHANGE)
        elif wanted == OP and not self._has_outputs:
            self.fall_to(state, _NO_VALID_OUTPUTS)
        else:
            self.fall_to(wanted)

    def _word(self, address: int) -> int:
        return int.from_bytes(self._memory[address : address + 2], "little")

    def _put(self, address: int, word: int) -> None:
        struct.pack_into("<H", self._memory, address, word)


def _eeprom(outputs: int, inputs: int) -> bytes:
    """The slave information: its identity, then categories."""
    name = b"Emulated bridge"
    categories = {
        10: bytes([1, len(name)]) + name,
        40: bytes([1, 2]),  # an FMMU for outputs and one for inputs
        41: struct.pack("<HHBxBBHHBxBB", _OUTPUTS, outputs, 0x24, 1, 3, _INPUTS, inputs, 0x20, 1, 4),
        50: _mapping(0x1A00, 0x6000, 1, inputs),
        51: _mapping(0x1600, 0x7000, 0, outputs),
    }
    image = (bytes(16) + struct.pack("<III", 0, 0x000AB123, 2)).ljust(128, b"\0")
    for kind, body in categories.items():
        body += bytes(len(body) % 2)
        image += struct.pack("<HH", kind, len(body) // 2) + body
    return image + b"\xff\xff"


def _mapping(index: int, entry: int, sync_manager: int, size: int) -> bytes:
    lengths = [min(30, size - start) for start in range(0, size, 30)]  # an entry holds 255 bits at most
    entries = (struct.pack("<HB2xB2x", entry, number, 8 * length) for number, length in enumerate(lengths, 1))
    return struct.pack("<HBB4x", index, len(lengths), sync_manager) + b"".join(entries)
