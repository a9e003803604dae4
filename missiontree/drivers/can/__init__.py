"""Wheels that the host drives itself, over CAN or EtherCAT.

`plans` turns the robot file into a plan, `motor_loop` is the process that carries it out, `supervisor` is the
mission's end of that process, and `drivers` puts it behind the driver interface.
"""
