# ABU Robocon 2024, "Harvest Day". Reconstructed from teams' published files, not from the official drawings:
# allow 0.1 m. x is 0 on the centre line and y is 0 at the start wall; blue plays at x > 0.
version: 1
name: robocon_2024
bounds: [-6.2, -0.2, 6.2, 12.2]
start: [5.5, 0.5, 90 deg]
from_params: {side: robocon.side, opponent: robocon.opponent.strategy, opponent_every: robocon.opponent.every}

obstacles:
  # The outer fence and the centre line
  - box: {x: 0, y: 0, width: 12.1, height: 0.1}
  - box: {x: 0, y: 12, width: 12.1, height: 0.1}
  - box: {x: 6, y: 6, width: 0.1, height: 12.1}
  - box: {x: -6, y: 6, width: 0.1, height: 12.1}
  - box: {x: 0, y: 6, width: 0.1, height: 12.1}
  # Between areas 1 and 2, and the edge of the ramp at x 5 to 6
  - box: {x: 0, y: 4, width: 10, height: 0.1}
  - box: {x: 4.95, y: 3.5, width: 0.1, height: 1}
  - box: {x: -4.95, y: 3.5, width: 0.1, height: 1}
  # Between areas 2 and 3: the ramp at x 1.2 to 2.2, with a fenced-off strip beside it
  - box: {x: 0, y: 8, width: 2.4, height: 0.1}
  - box: {x: 1.15, y: 7.5, width: 0.1, height: 1}
  - box: {x: -1.15, y: 7.5, width: 0.1, height: 1}
  - box: {x: 4.1, y: 7.525, width: 3.8, height: 1.05}
  - box: {x: -4.1, y: 7.525, width: 3.8, height: 1.05}
  # Silos
  - circle: {x: 0, y: 8.5, radius: 0.12}
  - circle: {x: 0, y: 9.25, radius: 0.12}
  - circle: {x: 0, y: 10, radius: 0.12}
  - circle: {x: 0, y: 10.75, radius: 0.12}
  - circle: {x: 0, y: 11.5, radius: 0.12}

robocon:
  side: blue
  floor: [0.05, 8.05, 5.95, 11.95]   # area 3
  storage: [4.0, 9.0, 5.8, 11.0]
  silos: [[0, 8.5], [0, 9.25], [0, 10], [0, 10.75], [0, 11.5]]
  balls:
    - {colour: own, at: [4.60, 9.86]}
    - {colour: own, at: [4.60, 10.14]}
    - {colour: own, at: [4.88, 9.86]}
    - {colour: own, at: [4.88, 10.14]}
    - {colour: own, at: [5.16, 9.86]}
    - {colour: own, at: [5.16, 10.14]}
    - {colour: purple, at: [4.46, 10.00]}
    - {colour: purple, at: [4.74, 9.72]}
    - {colour: purple, at: [4.74, 10.00]}
    - {colour: purple, at: [4.74, 10.28]}
    - {colour: purple, at: [4.88, 9.58]}
    - {colour: purple, at: [4.88, 10.42]}
    - {colour: purple, at: [5.02, 9.72]}
    - {colour: purple, at: [5.02, 10.00]}
    - {colour: purple, at: [5.02, 10.28]}
    - {colour: purple, at: [5.30, 10.00]}
  deliveries: {balls: 12, first: 40 s, every: 5 s, source: [4.5, 8.3]}
  opponent: {strategy: off, arrives: 15 s, every: 16 s}
