"""Where the robot is."""

from missiontree.skills.localization.dead_reckoning import dead_reckon, encoder_steps, sample_steps

__all__ = ["dead_reckon", "encoder_steps", "sample_steps"]
