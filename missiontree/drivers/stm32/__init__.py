"""Chassis boards and the upper mechanism: the `stm32`, `wheeltec` and `rosmaster` drivers.

No firmware goes back over a bad frame, so each frame is sent in a way that gets through from any state of its
parser:

- Wheeltec's takes 11 bytes from any `7B`, which is also the stop's check byte. Each frame gets 10 zero bytes
  before it.
- Rosmaster's trusts the length byte, and wipes its buffer up to 1 ms after a frame. Each frame gets 32 zero
  bytes before it.
- That of `55 AA` reads one frame after each pause on the line. A stop waits for 5 ms of idle line.

The checks are one byte long, so about one damaged frame in 256 may pass as another command, until the next
frame.
"""
