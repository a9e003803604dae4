"""Chassis boards and the upper mechanism: the `stm32`, `wheeltec` and `rosmaster` drivers.

No firmware goes back over a bad frame, so each frame is sent in a way that gets through from any state of its
parser:

- Wheeltec. Its parser: takes 11 bytes from any `7B`, which is also the stop's check byte. What we send: 10
  zero bytes before each frame.
- Rosmaster. Its parser: trusts the length byte, and wipes its buffer up to 1 ms after a frame. What we send:
  32 zero bytes before each frame.
- `55 AA`. Its parser: reads one frame after each pause on the line. What we send: 5 ms of idle line before a
  stop.

The checks are one byte long, so about one damaged frame in 256 may pass as another command, until the next
frame.
"""
