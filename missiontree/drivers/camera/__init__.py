"""Cameras that give pictures. `perception` is shared with ROS topics and the physics simulator.

The link is down while the camera:

- Is unplugged: it is opened again, with its settings, as soon as it is back.
- Is silent: no picture comes for `safety.stale_after`, or three periods if that is longer; or a video has
  ended.
- Is frozen: a device repeats one picture for that long. A topic repeats its stamp, or repeats its picture
  while the camera moves. One picture under fresh stamps from a still camera is also what a simulator sends, so
  it goes unnoticed.
- Is dark: no part of the picture is lit.
- Has a detector that raises or hangs: also when its newest result is over four times `stale_after` old.
- Is on an arm that does not report: the boxes are still shown.
"""
