# yaml-language-server: $schema=schema.json
version: 1
name: my_room
bounds: [-0.5, -0.5, 6.5, 4.5]
start: [1, 1, 0]

obstacles:
  - box: {x: 3, y: 0, width: 6, height: 0.1}    # four walls
  - box: {x: 3, y: 4, width: 6, height: 0.1}
  - box: {x: 0, y: 2, width: 0.1, height: 4}
  - box: {x: 6, y: 2, width: 0.1, height: 4}
  - box: {x: 3, y: 1.8, width: 0.8, height: 0.8}   # the crate
