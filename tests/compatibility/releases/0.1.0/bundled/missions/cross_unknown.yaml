version: 1
name: cross_unknown
description: Reaches a goal with no map, planning on what the lidar has seen and replanning while it drives.
robot: jackal
world: thicket

params:
  goal: [-2.25, 13]

tree:
  sequence:
    - build_map: {cover: $goal}
    - recovery:
        attempts: 6
        only: [no_progress, bumped, no_path, goal_occupied, link_lost]
        children:
          - sequence:
              name: plan and follow
              children:
                - plan_astar: {goal: $goal, allow_unknown: true, path: $route}
                - follow_path: {path: $route, controller: mpc, replan: true, allow_unknown: true}
          - sequence:
              name: get unstuck
              children:
                - wait_for_link: base
                - always_succeed: back_off
                - forget_obstacles
                - wait: 0.5
