"""Emulated motor controllers, behind an slcan adapter or an EtherCAT slave. They share no codec with the drivers."""
