"""`missiontree calibrate`: driving a set course, and turning what was measured into a robot file's lines."""

import math


def in_degrees(angle: float, decimals: int) -> str:
    """As a robot file has it."""
    return f"{round(math.degrees(angle), decimals) + 0.0:g} deg"  # adding zero turns -0.0 into 0.0
