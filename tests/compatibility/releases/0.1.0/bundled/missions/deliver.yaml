version: 1
name: deliver
description: Fetches a can from the shelf and sets it on the table by the dock. A dropped can is picked up again.
robot: mobile_manipulator
world: depot
include: [navigation]           # brings `navigate`: plan, follow, replan, relocalize

params:                         # override any of them: --set dock=[1.5,1.2]
  object: can
  surface: table
  shelf: [12.0, 3.5, 90 deg]
  dock: [1.0, 1.0, 0]

subtrees:
  go_to:
    description: Navigates. It stands while the battery reads low, and gives up if that lasts.
    inputs: {goal: pose}
    tree:
      reactive_sequence:        # the guard is tested on every tick, and halts the drive
        - reactive_fallback:
            - condition: {name: battery is fine, expression: $robot.battery > 0.2}
            - sequence: [wait: 10 s, fail: low_battery]
        - sequence: [wait_for_link: base, navigate: $goal]

  carry_to:
    description: Drives with the object, and stops the moment it is lost.
    inputs: {goal: pose}
    tree:
      reactive_sequence:
        - fallback:
            - condition: {name: still holding it, expression: $robot.holding == $object}
            - fail: dropped
        - go_to: $goal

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
            - go_to: $shelf
            - pick: $object     # looks, moves within reach, grasps, and checks the grip
    - recovery:                 # a job, and the remedy to run between its attempts
        name: bring
        attempts: 4
        only: [dropped, not_seen, unreachable, link_lost]
        children:
          - sequence:
              - carry_to: $dock
              - place: $surface
          - retry:
              name: pick it up again
              attempts: 3
              only: [grasp_missed, dropped, not_seen, unreachable, link_lost]
              do:
                pick: $object   # succeeds at once if it is still in the gripper

expect:                         # every run is held to these, so `missiontree stress deliver` can judge it
  always: [$truth.collisions == 0]
  at_end: ['$robot.holding == ""']
