"""Emulated motor controllers, behind an slcan adapter or an EtherCAT slave. They share no codec with the drivers.

Each motor has inertia, friction, back-EMF and heat. It carries its share of `base.mass`, or else 5 kg (1.5 kg
for an M2006). The body follows the wheels within `base.limits`, and what it hits does not load them. A DJI
controller holds its last current for ever. A VESC ramps, lets go below 900 electrical rpm and coasts after a
second. The slave has no watchdog and no mailbox, sends its motors nothing outside OP, and repeats a silent
motor's values.
"""
