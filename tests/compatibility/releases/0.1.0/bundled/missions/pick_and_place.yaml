version: 1
name: pick_and_place
description: Moves three blocks from a row on the arm's left to a tray on its right. It needs no camera.
robot: roarm_desk
world: desk

params:
  # Each block's centre before and after, in metres from the shoulder axis, which is 126 mm above the desk.
  blocks:
    - {name: red, from: [0.16, 0.24, -0.106], to: [0.08, -0.24, -0.096]}
    - {name: green, from: [0.08, 0.24, -0.106], to: [0.0, -0.24, -0.096]}
    - {name: blue, from: [0.0, 0.24, -0.106], to: [-0.08, -0.24, -0.096]}

tree:
  sequence:
    - retry: {attempts: 3, only: [link_lost], do: arm_home}
    - for_each:
        items: $blocks
        as: $block
        do:
          sequence:
            - retry:
                attempts: 3
                only: [grasp_missed, dropped, link_lost]
                do:
                  pick: {object: $block.name, position: $block.from}
            - retry:
                attempts: 3
                only: [link_lost]
                do:
                  place: {position: $block.to}
    - retry: {attempts: 3, only: [link_lost], do: arm_home}

expect:
  always: [$truth.collisions == 0]
  at_end: ['$robot.holding == ""']
