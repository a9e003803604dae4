"""The simulator on MuJoCo. `part.py` and `blueprint.py`, which plugins import, work without it.

`blueprint.py` describes the model, to which `chassis.py`, `walls.py` and each `PhysicalPart` add their share.

A contact of the hull with an obstacle or a raised surface counts in `truth.collisions`, however brief it is.
A rebound that touches again within 0.5 s is the same collision. Pushing a loose object is none.

Each wheel is a sphere on a geared motor with a speed loop. An omni or mecanum wheel also rolls freely across
its drive. A skid-steer base must scrub its tyres to turn. Its simulated board allows for that with a wider
effective track, `(track² + wheelbase²) / track`, as a calibrated one does; the slip beyond that shows in the
odometry.

- The hull is the footprint, from the floor to the arm's foot or 0.25 m high. Obstacles and map cells are 1 m
  high.
- A map's cells are merged into boxes. Of more than 48 boxes or 48 circles, only those nearest to the robot
  are solid, so an object far from it can roll through a wall. The lidar sees them all.
- A base that leans by over 60 degrees ends the run with the fault `tipped_over`, and numbers that overflow in
  the engine with `unstable_physics`.
- An object that is inside an obstacle, or under 1 mm in size, is refused.
- A walking circle waits for the robot, and cannot be pushed.

The engine advances in timesteps of 5 ms, or of 10 ms for a base that is alone and does not skid. A part's
`step` follows every fifth.
"""
