"""The ROBOCON 2024 game, whole. It joins through the same seams as a user's plugin.

What is reconstructed, and what is left out:

- The official rulebook and drawings were not available. The field is pieced together from teams' published
  files: allow 0.1 m. The silos' diameter, the storage zone's outline and the ramps' extent are guesses.
- That the higher score wins without an instant win is unverified. The forced retry for taking a purple ball
  out of the storage zone is unverified too, and is not enforced.
- In the kinematic simulator a ramp is a flat passage of the right width. Under `--sim physics` each rises by
  0.1 m, which is a guess, as are the balls' mass and bounce. The intake and the silos' insides are not
  physical in either.
- Robot R1, its points and its rack of balls in area 2 are left out. Area 3 starts with six own balls and an
  instant win needs nine, so R1's twelve deliveries roll in on an invented timetable, from 40 s on.
- To the lidar, areas 1 and 3 are rectangles of one size. A robot that is carried from one to the other may
  not notice.
- The opponent has no body, never runs out of balls and never waits.
- The robot's limits, sensors and intake are plausible, not measured. It places from its front, where the
  team's robot backs up to the silo. Its lidar sees fences and silos but no balls. In the kinematic simulator
  its camera misses things and is noisy, but sees through obstacles and never mistakes a colour. Under physics
  it takes pictures, in which the fences' height and the silos' frames are guesses.
"""
