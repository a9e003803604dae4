version: 1
name: sample
description: Every part of the mission format.
robot: robot.yaml
world: world.yaml
include: [navigation, library.yaml]

x-stops: &stops [[1.5, 1], {x: 2, y: 1.5, yaw: 90 deg}]

params:
  stops: *stops
  pause: 250 ms
  visits: 0

tree:
  reactive_sequence:
    - condition: $robot.battery > 0.2 and $robot.time < 5 min
    - sequence:
        name: rounds
        children:
          - localize
          - for_each:
              items: $stops
              as: $stop
              do:
                sequence:
                  - visit: {spot: $stop, arrived_at: $when}
                  - compute: {visits: $visits + 1}
          - fallback:
              - invert: succeed
              - set: {fell_back: true}
          - parallel:
              until: any
              children:
                - wait: $pause
                - every: {seconds: 0.1, do: {log: stop $visits}}
          - timeout: {seconds: 5, do: {retry: {attempts: 2, do: {drive: {wz: 0.2, seconds: 0.5}}}}}

expect:
  always: [$truth.collisions == 0]
  at_end: [$visits == 2]
