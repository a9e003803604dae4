"""The nodes of a mission, a file for each topic, and what a control node of your own is made from."""

from missiontree.behaviours.framework.control import Composite, Decorator
from missiontree.behaviours.framework.routes import Outcomes, in_order

__all__ = ["Composite", "Decorator", "Outcomes", "in_order"]
