version: 1
name: deliver
description: Fetches a can from the shelf and sets it on the table by the dock. A dropped can is picked up again.
robot: mobile_manipulator
world: depot
include: [navigation]

params:
  object: can
  surface: table
  shelf: [12.0, 3.5, 90 deg]
  dock: [1.0, 1.0, 0]

subtrees:
  go_to:
    description: Navigates. While the battery reads low it stands, and it gives up if that lasts.
    inputs: {goal: pose}
    tree:
      recovery:
        attempts: 4
        only: [low_battery]
        children:
          - reactive_sequence:
              - fallback:
                  - condition: $robot.battery > 0.2
                  - fail: low_battery
              - navigate: {goal: $goal}
          - fallback:
              name: wait for the battery
              children:
                - timeout:
                    seconds: 10
                    do:
                      while: {condition: $robot.battery <= 0.2, do: {wait: 0.5}}
                - fail: low_battery

tree:
  sequence:
    - localize
    - retry:
        name: fetch
        attempts: 4
        only: [grasp_missed, dropped, not_seen, unreachable, link_lost]
        do:
          sequence:
            - arm_home
            - go_to: {name: to the shelf, goal: $shelf}
            - pick: {object: $object}
    - recovery:
        name: bring
        attempts: 4
        only: [dropped, not_seen, unreachable, link_lost]
        children:
          - sequence:
              - reactive_sequence:
                  name: carry
                  children:
                    - fallback:
                        - condition: $robot.holding == $object
                        - fail: dropped
                    - go_to: {name: to the dock, goal: $dock}
              - place: {surface: $surface}
          - retry:
              name: pick it up again   # succeeds at once if it is still in the gripper
              attempts: 3
              do:
                pick: {object: $object}

expect:
  always: [$truth.collisions == 0]
  at_end: ['$robot.holding == ""']
