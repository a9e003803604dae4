"""The Waveshare RoArm-M3 over its serial JSON protocol.

The driver does without the vendor's SDK, and sends three commands: the output mode (`T:605`), a poll
(`T:105`) and a complete, non-blocking move (`T:102`). It never sends the "emergency stop" `T:0`, which lets
the arm fall. A set-point is repeated only while the arm moves or is off it. Each reported angle is the median
of its last three values, which outvotes a damaged one.

A servo that stops answering repeats its last angle. When the feedback stands still, the driver switches the
firmware's debug text on for one report, which names such servos. So a lost 12 V supply takes the link down,
with that reason, within about half a second in a move and three seconds at rest. A RoArm-M2 is recognised by
its missing joints, and is never driven.
"""
