"""Finding things in pictures. Importing this package loads neither OpenCV nor onnxruntime.

Balls are found by their rims, also where they touch or lie behind thin pale bars. Blocks and cylinders
are found by their outlines, also touching or stacked, and a block has a yaw. A thing's apparent size gives
its distance. If that agrees with a height in `stands_on`, it is put on that level; if it would be well under
the floor, it is clutter. Without a `size`, things are taken to stand on the first level, and a block's width
is measured.
"""

from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.interface import Detector, Picture, Shot, Sighting

__all__ = ["CameraModel", "Detector", "Picture", "Shot", "Sighting"]
