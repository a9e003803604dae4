"""Chassis boards and the upper mechanism: the `stm32`, `wheeltec` and `rosmaster` drivers."""
