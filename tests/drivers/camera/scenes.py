"""Pictures whose contents are known, and robots that look at them."""

import cv2
import numpy as np

from missiontree.config.robot import Robot
from missiontree.skills.vision.tags import dictionary_of

TAGS = {"tags": {"size": 0.1, "names": {3: "crate"}}}
FOCAL = 320  # pixels, at 640 x 480 and 90 degrees


def robot_with(camera=(), **sections):
    return Robot.model_validate({"camera": {"height": 0.3, "detectors": [TAGS], **dict(camera)}, **sections})


def tag_picture(ahead=0.5, left=0.0, shade=200):
    """Tag 3, 0.1 m wide, facing the lens."""
    picture, side = np.full((480, 640, 3), shade, np.uint8), round(FOCAL * 0.1 / ahead)
    x, y = round(320 - FOCAL * left / ahead - side / 2), 240 - side // 2
    picture[y : y + side, x : x + side] = cv2.aruco.generateImageMarker(dictionary_of("36h11"), 3, side)[
        ..., None
    ]
    return picture


def write_desk(folder):
    """A mission that waits, its robot, and `pictures` of a tag and of an orange ball that the robot calls red."""
    picture = tag_picture(0.5, 0.1)
    cv2.circle(picture, (480, 360), 45, (20, 125, 230), -1, cv2.LINE_AA)
    (folder / "pictures").mkdir()
    cv2.imwrite(str(folder / "pictures" / "desk.png"), picture)
    (folder / "robot.yaml").write_text(
        "camera:\n"
        "  height: 0.3\n"
        "  detectors:\n"
        "    - tags: {size: 0.1, names: {3: crate}}   # printed\n"
        "    - colours:\n"
        "        names:\n"
        "          red_ball: red   # ours\n"
    )
    (folder / "mission.yaml").write_text("robot: robot.yaml\ntree: {wait: 3600}\n")
    return folder / "mission.yaml"
