version: 1
name: navigation

subtrees:
  navigate:
    description: Plans and drives to a goal. It replans round obstacles, and recovers when stuck, lost or unplugged.
    inputs:
      goal: pose
      controller: {type: str, default: pid}
      planner: {type: str, default: footprint}
      speed: {type: float, default: null, description: "Top speed, if lower than the robot's."}
      tolerance: {type: float, default: null, description: How near the goal is near enough. An occupied goal moves this far.}
      allow_unknown: {type: bool, default: null, description: Whether the way may cross what the map does not know.}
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
                    only: [no_progress, bumped, path_blocked, off_path, off_goal, no_path, goal_occupied]
                    children:
                      - retry:
                          name: replan
                          attempts: 50
                          only: [path_blocked, off_path, off_goal]
                          do:
                            sequence:
                              name: plan and follow
                              children:
                                - leave_zone: {speed: $speed}
                                - plan_astar:
                                    goal: $goal
                                    planner: $planner
                                    speed: $speed
                                    tolerance: $tolerance
                                    allow_unknown: $allow_unknown
                                    path: $route
                                - follow_path:
                                    path: $route
                                    controller: $controller
                                    look_first: true
                                    goal: $goal
                                    planner: $planner
                                    speed: $speed
                                    tolerance: $tolerance
                                    allow_unknown: $allow_unknown
                                - confirm_pose: {goal: $goal, tolerance: $tolerance, speed: $speed}
                      - sequence:
                          name: get unstuck
                          children:
                            - always_succeed: {back_off: {speed: $speed}}
                            - forget_obstacles
                            - wait: 2
          - sequence:
              name: find the way back
              children:
                - wait_for_link: base
                - relocalize: {speed: $speed}
                - forget_obstacles
