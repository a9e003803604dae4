"""Driving along a path."""

from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.course import Leg

__all__ = ["Controller", "Leg", "Situation"]
