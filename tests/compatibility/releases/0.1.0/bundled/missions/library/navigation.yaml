version: 1
name: navigation

subtrees:
  navigate:
    description: Plans and drives to a goal. It replans round obstacles, and recovers when stuck, lost or unplugged.
    inputs:
      goal: pose
      controller: {type: str, default: pid}
    tree:
      recovery:
        attempts: 8
        only: [lost, link_lost]
        children:
          - reactive_sequence:
              name: while localised
              children:
                - localized
                - recovery:
                    attempts: 6
                    only: [no_progress, bumped, path_blocked, no_path, goal_occupied]
                    children:
                      - retry:
                          name: replan
                          attempts: 50
                          only: [path_blocked]
                          do:
                            sequence:
                              name: plan and follow
                              children:
                                - plan_astar: {goal: $goal, path: $route}
                                - follow_path: {path: $route, controller: $controller}
                      - sequence:
                          name: get unstuck
                          children:
                            - always_succeed: back_off
                            - forget_obstacles
                            - wait: 2
          - sequence:
              name: find the way back
              children:
                - wait_for_link: base
                - relocalize
                - forget_obstacles
