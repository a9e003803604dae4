"""Which readings count, and which commands may pass. Read it in this order.

1. `gate`: the way in. It cleans each observation, and hands each request to its actuator's gate.
2. `cleaning`, `repairs`, `own_body`, `sweeps`, `sightings`: stamps and numbers that make no sense, the robot in
   its own scan, motion during a scan, and what a failed camera last saw.
3. `sensor_watch`, `blindness`: whether the base may trust its senses.
4. `base_gate`, `response`: ramps and braking, by the measured delay and speed. `zones`: the world's zones.
5. `arm_gate`, `device_gate`: every other actuator.
6. `directions`, `obedience`, `diagnosis`: wheels or a lidar that are mounted the wrong way round.
7. `standstill`: a stop counts when the odometry shows it.

These are the rules. The geometry of braking, the comparing of scans and the measuring of delays are in `skills`.
"""
