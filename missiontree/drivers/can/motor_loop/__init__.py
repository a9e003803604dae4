"""The process that owns the bus. Read `plan`, `program`, `chassis` and `speed_loops`, then a bus.

It imports nothing else of missiontree, and its own modules only relatively. So it can be started as a top-level
package, without numpy and pydantic, and stays small and quick to start.

The process takes the lowest real-time priority if the user may (`ulimit -r`), and gives that up if it ever
computes for 0.1 s without sleeping. To stop, it brakes until the wheels stand, for 2 s at most, and then
sends zero current.

What follows from each event:

- The mission ends or is killed: the process stops the wheels, and ends.
- No tick comes for 0.15 s: it stops them until the next one.
- A motor falls silent, an adapter is unplugged or takes no commands, or the working counter is wrong: it
  stops all that it can reach. The link is down until they report again, and a lost bus is reopened.
- A motor is too hot, or a VESC overloaded: it stops them, and the run ends with `motor_too_hot` or
  `motor_overloaded`.
- A wheel gains 4 rad/s while it is being slowed, as when its report has the wrong sign: that motor gets zero
  at once, the others are braked, and the run ends with `motor_runaway`.
- The process dies, or hangs for 0.15 s: the mission sends the stop itself. VESCs brake, but DJI's motors only
  coast. After a death the run ends with `no_motor_loop`, or `stop_unconfirmed` if it was driving.

DJI's speed loops run at 500 Hz, and lower their gain in proportion where reports arrive more than 12 ms
apart. A VESC is commanded at 100 Hz. Once it has let its motor go for 0.15 s below its minimum speed, slow
speeds are reached through the duty cycle, which the EtherCAT bridge cannot do.

The driver takes the one slave whose process data has the layout's sizes; `hardware.ethercat.slave` chooses by
place, from 1. Other slaves go to OP with zero outputs. The working counter is checked on every cycle, and the
slave's state 20 times a second. Mappings must be fixed in the slave, and distributed clocks are not used.

The default layout is that of GDUT's published bridge, `easy_ecatslave_hw`, with 88 bytes of outputs and 216
of inputs. It drives DJI's ids 1 to 8 on the bridge's bus 0 or, with `controller: vesc`, ids 1 to 4 on its bus
1. The digital outputs stay 0. A bridge repeats the last values of a motor that has gone. So a motor counts as
silent when its values stand still although it turns or is pushed, and a wheel that is blocked dead counts
too.
"""
