"""Finding things in pictures. Importing this package loads neither OpenCV nor onnxruntime."""

from missiontree.skills.vision.camera_model import CameraModel
from missiontree.skills.vision.interface import Detector, Picture, Shot, Sighting

__all__ = ["CameraModel", "Detector", "Picture", "Shot", "Sighting"]
