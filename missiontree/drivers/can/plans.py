"""From a connection and the robot file to the motor loop's plan."""

from __future__ import annotations

import importlib.util
import os
import struct

from missiontree.config.hardware import STRUCT_CODES
from missiontree.config.motors import Controller, EthercatLayout, ProcessData, ProcessField
from missiontree.config.robot import Robot
from missiontree.core.errors import InputError, suggest
from missiontree.drivers.can.motor_loop.plan import FULL_SCALE, Image, Plan, Slot
from missiontree.drivers.interface import Connection

_M2006_GEARBOX = 36
# A. A C620's 12 A are 9830 counts, so a C610 that is mistaken for one still gets a valid command.
_MAX_CURRENTS = {"c620": 12.0, "c610": 10.0, "vesc": 25.0}


def controller_of(driver: str, robot: Robot) -> Controller:
    """Raises InputError for a robot whose wheels this driver cannot turn."""
    place, motors = f"robot '{robot.name}'", robot.hardware.motors
    if not (robot.base and robot.base.wheels):
        raise InputError.at(place, f"the {driver} driver turns each wheel itself; add 'wheels' under 'base'")
    if len(motors) != (count := robot.base.wheels.count):
        example = "as in [{id: 1, ratio: 19.203}, ...], in the order of base.wheels"
        raise InputError.at(place, f"hardware.motors has {len(motors)} motors; list {count}, {example}")
    dji: Controller = "c610" if all(abs(motor.ratio) == _M2006_GEARBOX for motor in motors) else "c620"
    controller = robot.hardware.motor_control.controller or ("vesc" if driver == "vesc" else dji)
    if driver != "ethercat" and (driver == "vesc") != (controller == "vesc"):
        raise InputError.at(place, f"its motor_control.controller is a {controller}, which is not {driver}'s")
    if driver == "dji" and (strays := [motor.id for motor in motors if not 1 <= motor.id <= 8]):
        raise InputError.at(place, f"hardware.motors has the id {strays[0]}, but DJI's ids are 1 to 8")
    return controller


def bit_rate_of(robot: Robot, controller: Controller) -> int:
    return robot.hardware.motor_control.bit_rate or (500_000 if controller == "vesc" else 1_000_000)


def make_plan(connection: Connection, robot: Robot) -> Plan:
    """Raises InputError."""
    controller, control = controller_of(connection.driver, robot), robot.hardware.motor_control
    interface, channel = _address_of(connection)
    is_vesc, outputs, inputs = controller == "vesc", Image(), Image()
    if interface == "ethercat":
        outputs, inputs = images_of(robot, controller)
    takes_current = outputs.slots[0].name == "current" if outputs.slots else not is_vesc
    max_current = control.max_current or _MAX_CURRENTS[controller]
    if not is_vesc and max_current > (most := FULL_SCALE[controller][1]):
        raise InputError.at(
            f"robot '{robot.name}'", f"a {controller} takes a max_current of {most:g} A at most"
        )
    return Plan(
        interface=interface,
        channel=channel,
        controller=controller,
        ratios={motor.id: motor.ratio for motor in robot.hardware.motors},
        takes_current=takes_current,
        bit_rate=bit_rate_of(robot, controller),
        max_current=max_current,
        brake_current=min(control.brake_current, max_current),
        max_temperature=control.max_temperature,
        silent_after=control.silent_after,
        gain=control.gain or (0.012 if controller == "c620" else 0.004),
        integral_time=control.integral_time,
        slave=robot.hardware.ethercat.slave,
        outputs=outputs,
        inputs=inputs,
    )


def images_of(robot: Robot, controller: Controller) -> tuple[Image, Image]:
    """The EtherCAT slave's outputs and inputs."""
    layout = robot.hardware.ethercat if robot.hardware.ethercat.command else _published_bridge(controller)
    ids, order = {motor.id for motor in robot.hardware.motors}, "<" if layout.byte_order == "little" else ">"
    outputs, inputs = _image(layout.command, order, ids), _image(layout.feedback, order, ids)
    commanded = {slot.motor for slot in outputs.slots}
    if lacking := ids - (commanded & {slot.motor for slot in inputs.slots if slot.name == "speed"}):
        message = f"the EtherCAT process data lacks the command or the speed of motor {min(lacking)}"
        raise InputError.at(
            f"robot '{robot.name}'", f"{message}; check hardware.motors and hardware.ethercat"
        )
    return outputs, inputs


def _image(fields: ProcessData, order: str, ids: set[int]) -> Image:
    blank, slots = b"", []
    for field in fields:
        code = order + STRUCT_CODES[field.type]
        for motor in field.ids:
            if field.name == "volts" or (field.name and motor in ids):
                slots.append(Slot(field.name, motor, len(blank), code, field.scale))
            blank += struct.pack(code, field.value if field.type == "f32" else int(field.value))
    return Image(blank, tuple(slots))


def _published_bridge(controller: Controller) -> EthercatLayout:
    """GDUT's firmware drives DJI's controllers on its bus 0, and VESCs 1 to 4 on its bus 1.

    The first eight outputs work other mechanisms, and must stay 0. A DJI motor's position and current carry the
    two halves of one float; the low half is enough to see that it changes.
    """

    def unused(size: int) -> ProcessField:
        return ProcessField(count=size)

    if controller == "vesc":
        speeds = ProcessField(name="speed", type="i32", count=4)
        currents = ProcessField(name="current", type="i32", count=4, scale=10)
        return EthercatLayout(
            command=(unused(64), speeds, unused(8)),
            feedback=(unused(144), speeds, unused(32), currents, unused(8)),
        )
    counts, amperes = FULL_SCALE[controller]
    currents = ProcessField(name="current", type="i16", count=8, scale=counts / amperes)
    motion = (ProcessField(name=name, type="i16", count=8) for name in ("position", "speed"))
    temperatures = ProcessField(name="temperature" if controller == "c620" else "", count=8)
    return EthercatLayout(
        command=(unused(8), currents, unused(64)),
        feedback=(unused(8), *motion, unused(16), temperatures, unused(152)),
    )


def _address_of(connection: Connection) -> tuple[str, str]:
    place, is_ethercat = f"connection '{connection}'", connection.driver == "ethercat"
    module, extra = ("pysoem", "ethercat") if is_ethercat else ("can", "can")
    if importlib.util.find_spec(module) is None:
        raise InputError.at(place, f"this driver needs an extra: pip install 'missiontree[{extra}]'")
    if is_ethercat:
        if not connection.address or "\0" in connection.address:
            raise InputError.at(place, "give the network interface, as in base=ethercat:enp3s0")
        return "ethercat", connection.address
    interface, _, channel = connection.address.partition(":")
    if not channel or "\0" in channel:
        examples = f"base={connection.driver}:socketcan:can0 or base={connection.driver}:slcan:/dev/ttyACM0"
        raise InputError.at(place, f"give python-can's interface and the channel, as in {examples}")
    from can.interfaces import VALID_INTERFACES

    if interface not in VALID_INTERFACES:
        hint = suggest(interface, VALID_INTERFACES)
        raise InputError.at(place, f"python-can has no interface '{interface}'; {hint}")
    if interface == "virtual":
        raise InputError.at(
            place, "a virtual bus cannot reach the motor loop's process; try missiontree emulate"
        )
    return interface, os.path.expanduser(channel)
