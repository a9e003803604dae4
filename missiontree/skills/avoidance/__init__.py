"""Keeping clear of what the lidar sees.

`vfh_explore` needs no map. Scans build a grid of certainty round the robot. Each cell, widened by the robot's
size, raises the density of the sectors that it blocks, and runs of sectors below a threshold are valleys. The
robot takes the direction in a valley that is nearest to the goal, its heading and its last choice together,
and slows with the density ahead and with the turn. Shallower valleys compete at a price, which gets it
through winding passages.

Obstacles are widened by the room that the robot needs to turn on the spot. After a quarter of `patience`
without getting nearer, a robot that is not round widens them only by its half width and `margin`, until it
has gained a metre.
"""
