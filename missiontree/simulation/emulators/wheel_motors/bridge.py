"""A board that bridges EtherCAT to motor controllers, on the slave's end of the veth pair."""

from __future__ import annotations

import contextlib
import math
import socket
import struct
from collections.abc import Iterator, Sequence

from missiontree.config.hardware import STRUCT_CODES
from missiontree.config.motors import EthercatLayout, ProcessData, ProcessField
from missiontree.core.geometry import clamp
from missiontree.simulation.emulators.wheel_motors.controllers import (
    Controller,
    DjiController,
    VescController,
)
from missiontree.simulation.emulators.wheel_motors.network import MASTERS_END, SLAVES_END
from missiontree.simulation.emulators.wheel_motors.slave import SlaveController

_ETHERTYPE = 0x88A4
_BRAKE_MILLIAMPS = 6000


class Bridge:
    """GDUT's firmware at its worst, or the same for a layout of the robot file's own.

    Outside OP it sends the motors nothing, so they hold their last command. A silent motor's values stay.
    """

    path, address = f"/ethercat/{MASTERS_END}", MASTERS_END  # the first is where a run's simulator calls

    def __init__(self, controllers: Sequence[Controller], layout: EthercatLayout) -> None:
        self._controllers, self._layout = controllers, layout
        own = [sum(field.size * field.count for field in data) for data in (layout.command, layout.feedback)]
        outputs, inputs = own if layout.command else (88, 216)
        self.slave = SlaveController(outputs, inputs)
        self.plugged = True  # the Ethernet cable
        self.digital_outputs = 0  # every bit that was ever set; on the real board one fires a shooter
        self._inputs = bytearray(inputs)
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._socket.bind((SLAVES_END, _ETHERTYPE))
        self._socket.setblocking(False)

    def fileno(self) -> int:
        return self._socket.fileno()

    def turn(self, seconds: float) -> None:
        reachable = [controller for controller in self._controllers if controller.plugged]
        for controller in reachable:
            if controller.reports(seconds):
                (self._report_own if self._layout.command else self._report_published)(controller)
        self.slave.set_inputs(bytes(self._inputs))
        with contextlib.suppress(BlockingIOError):
            while True:
                frame = self._socket.recv(2048)
                if self.plugged:
                    self._socket.send(self.slave.passed(frame))
        if self.slave.fresh:
            self.slave.fresh, outputs = False, self.slave.outputs
            for controller in reachable:
                (self._forward_own if self._layout.command else self._forward_published)(controller, outputs)

    def close(self) -> None:
        self._socket.close()

    def _forward_published(self, controller: Controller, outputs: bytes) -> None:
        self.digital_outputs |= int.from_bytes(outputs[:8], "little")
        if isinstance(controller, DjiController):
            controller.counts = struct.unpack_from("<8h", outputs, 8)[controller.id - 1]
        elif isinstance(controller, VescController):
            _set_speed(controller, struct.unpack_from("<4i", outputs, 64)[controller.id - 1])

    def _report_published(self, controller: Controller) -> None:
        index = controller.id - 1
        if isinstance(controller, DjiController):
            low, high = struct.unpack("<2h", struct.pack("<f", controller.encoder * math.tau / 8192))
            for offset, number in ((8, low), (24, controller.rpm), (40, high)):
                struct.pack_into("<h", self._inputs, offset + 2 * index, number)
            self._inputs[56 + index] = controller.degrees
        else:
            struct.pack_into("<i", self._inputs, 144 + 4 * index, controller.rpm)
            struct.pack_into("<i", self._inputs, 192 + 4 * index, round(10 * controller.current))

    def _forward_own(self, controller: Controller, outputs: bytes) -> None:
        for field, code, offset in self._places(self._layout.command, controller):
            number = struct.unpack_from(code, outputs, offset)[0] / field.scale
            if isinstance(controller, VescController) and field.name == "speed":
                _set_speed(controller, round(number))
            elif isinstance(controller, VescController):
                controller.obey(1, round(1000 * number))
            elif isinstance(controller, DjiController):
                # For a speed, the board closes a loop of its own.
                amperes = (
                    number if field.name == "current" else clamp(0.02 * (number - controller.rpm), -10, 10)
                )
                controller.counts = round(amperes * (819.2 if controller.model == "c620" else 1000))

    def _report_own(self, controller: Controller) -> None:
        values = {
            "speed": controller.rpm,
            "current": controller.current,
            "temperature": controller.temperature,
            "position": controller.angle / math.tau * 8192,
            "volts": controller.volts,
        }
        for field, code, offset in self._places(self._layout.feedback, controller):
            number = values[field.name] * field.scale
            if field.type != "f32":  # it wraps, as a cast in C does
                code, number = code.upper(), round(number) % 256**field.size
            struct.pack_into(code, self._inputs, offset, number)

    def _places(self, fields: ProcessData, controller: Controller) -> Iterator[tuple[ProcessField, str, int]]:
        order, offset = "<" if self._layout.byte_order == "little" else ">", 0
        for field in fields:
            if field.name == "volts" or (field.name and controller.id in field.ids):
                index = 0 if field.name == "volts" else controller.id - field.id
                yield field, order + STRUCT_CODES[field.type], offset + index * field.size
            offset += field.size * field.count


def _set_speed(controller: VescController, rpm: int) -> None:
    controller.obey(*((controller.SPEED, rpm) if rpm else (controller.BRAKE, _BRAKE_MILLIAMPS)))
