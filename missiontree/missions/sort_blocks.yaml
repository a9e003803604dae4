version: 1
name: sort_blocks
description: Sorts the blocks on a desk into trays by their colour. It finds both with the camera.
robot: roarm_camera
world: sorting_desk

params:
  trays:
    - {colour: red, name: red_tray}
    - {colour: green, name: green_tray}
    - {colour: blue, name: blue_tray}

subtrees:
  look_for_strays:
    description: The things of the tray's colour that are not on it.
    inputs: {tray: map}
    outputs: {blocks: list}
    tree:
      sequence:
        - retry: {attempts: 3, only: [link_lost], do: arm_home}   # out of the camera's way
        - look: {colour: $tray.colour, outside: $tray.name, seen: $blocks}

  move_block:
    description: A block that gets away, or that its neighbours hem in, is left for the next round.
    inputs: {block: map, tray: map}
    tree:
      sequence:
        - set: {left_for_later: false}
        - recovery:
            attempts: 2
            only: [grasp_missed, dropped, not_seen, no_path, unreachable]
            children:
              - fallback:
                  - condition: $left_for_later
                  - retry:
                      attempts: 3
                      only: [link_lost]
                      do:
                        sequence:
                          - pick: {object: $block.name, near: $block.at}
                          - place: {surface: $tray.name, free_spot: true}
              - sequence:
                  - fallback:
                      - condition: {name: the gripper is empty, expression: '$robot.holding == ""'}
                      - place: {surface: $tray.name, free_spot: true}
                  - set: {left_for_later: true}

tree:
  retry:
    name: until no block is left over
    attempts: 4
    only: [blocks_left]
    do:
      sequence:
        - for_each:
            items: $trays
            as: $tray
            do:
              sequence:
                - look_for_strays: {tray: $tray, blocks: $blocks}
                - for_each:
                    items: $blocks
                    as: $block
                    do:
                      move_block: {block: $block, tray: $tray}
        - for_each:
            items: $trays
            as: $tray
            do:
              sequence:
                - look_for_strays: {tray: $tray, blocks: $left}
                - fallback:
                    - condition: len($left) == 0
                    - fail: blocks_left

expect:
  always: [$truth.collisions == 0]
  at_end: ['$robot.holding == ""']
