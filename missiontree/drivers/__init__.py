"""Devices behind one interface. Subclass `Driver` to add your own."""

from missiontree.drivers.interface import Connection, Driver, DriverSetup, Readings

__all__ = ["Connection", "Driver", "DriverSetup", "Readings"]
