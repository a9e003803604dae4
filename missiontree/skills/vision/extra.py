"""The libraries of the extra `vision`."""

import importlib

from missiontree.core.errors import InputError, Place

_NAMES = {"cv2": "OpenCV", "onnxruntime": "onnxruntime"}
_OLDEST_OPENCV = (4, 8)  # ArucoDetector came with 4.7, and ChArUco's present corner order with 4.8


def require(asked_at: Place | str, module: str = "cv2") -> None:
    """Raises InputError, naming the install, unless `module` can be imported."""
    install = "pip install 'missiontree[vision]'"
    try:
        library = importlib.import_module(module)
    except ImportError as error:
        broken = "" if error.name == module else f" (importing it failed: {error})"
        raise InputError.at(asked_at, f"needs {_NAMES[module]}{broken}: {install}") from None
    if module == "cv2" and tuple(map(int, library.__version__.split(".")[:2])) < _OLDEST_OPENCV:
        raise InputError.at(asked_at, f"needs OpenCV 4.8 or later, not {library.__version__}: {install}")
