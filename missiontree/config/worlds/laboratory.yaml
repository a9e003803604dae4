# A 12 x 8 m floor: three rooms along a hall, a stairwell, a slow lobby and a charger.
version: 1
name: laboratory
bounds: [-0.5, -0.5, 12.5, 8.5]
start: [1.5, 2.0, 0]

places:
  reception: [3.0, 1.0]
  store: [2.0, 6.0]
  lab: [6.0, 6.0, 90 deg]
  office: [10.0, 6.0]
  workshop: [8.5, 2.8]

zones:
  - {name: stairs, keep_out: true, polygon: [[10, 0], [12, 0], [12, 2], [10, 2]]}
  - {name: lobby, speed_limit: 0.5, polygon: [[2.2, 0], [4.5, 0], [4.5, 1.8], [2.2, 1.8]]}

chargers:
  home: {pose: [0.05, 2.0, 180 deg], tag: dock, charge_time: 20 min}

tags:
  - {id: 0, size: 100 mm, fixed_to: home}

obstacles:
  # Outer walls
  - box: {x: 6.0, y: -0.1, width: 12.4, height: 0.2}
  - box: {x: 6.0, y: 8.1, width: 12.4, height: 0.2}
  - box: {x: -0.1, y: 4.0, width: 0.2, height: 8.4}
  - box: {x: 12.1, y: 4.0, width: 0.2, height: 8.4}
  # The wall along the hall, with a door to each room, and the walls between the rooms
  - box: {x: 0.9, y: 4.5, width: 1.8, height: 0.2}
  - box: {x: 4.2, y: 4.5, width: 2.2, height: 0.2}
  - box: {x: 7.7, y: 4.5, width: 2.2, height: 0.2}
  - box: {x: 11.05, y: 4.5, width: 1.9, height: 0.2}
  - box: {x: 4.0, y: 6.25, width: 0.2, height: 3.5}
  - box: {x: 8.2, y: 6.25, width: 0.2, height: 3.5}
  # Shelves, benches, a desk and a pillar
  - box: {x: 0.3, y: 6.5, width: 0.6, height: 2.4}
  - box: {x: 6.0, y: 7.6, width: 3.0, height: 0.8}
  - box: {x: 11.3, y: 7.2, width: 1.4, height: 0.8}
  - box: {x: 7.5, y: 0.4, width: 2.4, height: 0.8}
  - circle: {x: 5.8, y: 2.2, radius: 0.2}

# What happens in a simulated run. --script replaces it.
script:
  orders:
    - {at: 0, fields: {from: store, to: lab, item: the samples}}
    - {at: 20 s, fields: {from: office, to: reception}}
  answers:
    - {after: 3 s}
