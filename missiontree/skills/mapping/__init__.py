"""What the place looks like, from what the robot has sensed.

The floor under the robot counts as free, even where the lidar cannot see it. A live map draws each hit up to
15 mm beyond the beam's end, so that range noise does not narrow the doors; a map from a recording does not.

Cheap lidars report a failed return as they do open space. So a beam that hits nothing never clears a cell of
the map, and between two hits that are less than 1.5 m apart it clears nothing beyond them. Something that has
left is therefore forgotten only once the lidar sees what is behind it. The obstacles that planners and VFH
remember follow the same rule, except that a lone thing of under 1.5 m, such as a person on an open floor, is
forgotten after 0.4 to 0.8 s without a return.
"""
