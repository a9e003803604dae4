"""The nodes of a mission. Subclass `Leaf` to write your own."""

from py_trees.common import Status

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output

__all__ = ["Input", "Leaf", "Output", "Status", "Steps"]
