version: 1
name: navigation

subtrees:
  navigate:
    description: Plans and drives to a goal, replans round what the lidar finds, and recovers when stuck.
    inputs:
      goal: pose
      controller: {type: str, default: pid}
    tree:
      recovery:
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
