version: 1
name: robocon
description: Plays a match of ABU Robocon 2024 as robot R2, taking balls from the storage zone to the silos.
robot: robocon_r2
world: robocon_2024
include: [navigation]

params:
  side: blue              # or red, which mirrors the field
  strategy: lookahead     # or nearest, weighted
  patience: 12 s          # how long lookahead may wait for the rival's next ball
  opponent: off           # simulated: on, or a strategy's name
  opponent_every: 16 s    # simulated: from one of its balls to the next
  match_time: 180 s
  balls: forever          # or stop after placing this many
  silos: [[0, 8.5], [0, 9.25], [0, 10], [0, 10.75], [0, 11.5]]
  fence: [-5.5, 8.5, 5.5, 11.5]   # for chasing balls; it holds for both sides
  lookout: [2.8, 10, 0]           # as blue sees it: in area 3, facing the storage zone

subtrees:
  go_to_lookout:
    tree:
      sequence:
        - compute:
            mirrored: pose(-$lookout.x, $lookout.y, pi - $lookout.yaw)
            goal: $mirrored if $robot.x < 0 else $lookout
        - navigate: {goal: $goal, controller: fuzzy_pd}

  fetch_ball:
    tree:
      retry:
        name: try another ball
        attempts: 5
        only: [ball_lost, out_of_reach, wrong_colour, jammed]
        do:
          sequence:
            name: find and take
            children:
              - find_ball: {colour: $side, fence: $fence, ball: $ball}
              - ball_take: {colour: $side, fence: $fence, ball: $ball}

  deliver_ball:
    tree:
      reactive_sequence:
        name: choose again as the silos come into view
        children:
          - choose_silo:
              silos: $silos
              colour: $side
              strategy: $strategy
              patience: $patience if $robot.time < $match_time - 15 else 0   # no waiting at the end
              silo: $silo
              hold: $hold
          - ball_place: {silo: $silo, hold: $hold}

  score_ball:
    tree:
      recovery:
        name: after a mishap, start again from the lookout
        attempts: forever
        only: [no_ball, ball_lost, out_of_reach, wrong_colour, jammed, no_progress,
               not_holding, silo_full, no_silo, missed, lost]
        children:
          - sequence:
              name: one trip
              children:
                - fallback:
                    - condition: {name: in area 3, expression: '$robot.y > $fence[1] - 0.3'}
                    - go_to_lookout
                - fallback:
                    - condition: {name: has a ball, expression: $robot.holding != ''}
                    - fetch_ball
                - deliver_ball
          - go_to_lookout

  play:
    tree:
      sequence:
        - localize
        - repeat:
            times: $balls
            do:
              recovery:
                name: give a silent device a few seconds
                attempts: 8
                only: [link_lost, intake_silent, camera_silent]
                children:
                  - score_ball
                  - wait: 1

tree:
  sequence:
    - reactive_fallback:
        name: match
        children:
          - condition: {name: time is up, expression: $robot.time >= $match_time}
          - match_over: {silos: $silos}
          - play
    - match_won: {silos: $silos, colour: $side}

expect:
  always: [$truth.collisions == 0]
