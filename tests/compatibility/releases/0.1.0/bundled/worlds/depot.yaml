# An 18 x 12 m depot: three rows of racks, a walled office, pillars and a loading bay.
version: 1
name: depot
bounds: [-0.5, -0.5, 18.5, 12.5]
start: [1.0, 1.0, 0]

obstacles:
  # Outer walls
  - box: {x: 9.0, y: -0.1, width: 18.4, height: 0.2}
  - box: {x: 9.0, y: 12.1, width: 18.4, height: 0.2}
  - box: {x: -0.1, y: 6.0, width: 0.2, height: 12.4}
  - box: {x: 18.1, y: 6.0, width: 0.2, height: 12.4}
  # Office, with a door in its south wall
  - box: {x: 4.0, y: 10.0, width: 0.2, height: 4.0}
  - box: {x: 1.0, y: 8.1, width: 2.0, height: 0.2}
  - box: {x: 3.65, y: 8.1, width: 0.7, height: 0.2}
  - box: {x: 0.8, y: 11.2, width: 1.2, height: 0.8}
  # Racks
  - box: {x: 9.0, y: 10.0, width: 6.0, height: 0.8}
  - box: {x: 8.5, y: 7.6, width: 5.0, height: 0.8}
  - box: {x: 9.0, y: 5.2, width: 6.0, height: 0.8}
  - box: {x: 15.0, y: 8.5, width: 0.8, height: 4.0}
  # Pillars
  - circle: {x: 3.5, y: 4.5, radius: 0.25}
  - circle: {x: 7.0, y: 2.5, radius: 0.25}
  - circle: {x: 14.0, y: 2.5, radius: 0.25}
  # Pallets in the loading bay
  - box: {x: 16.8, y: 1.0, width: 1.2, height: 0.8, yaw: 15 deg}
  - box: {x: 10.0, y: 0.6, width: 1.2, height: 0.8}
  # Left lying about since the map was made
  - box: {x: 9.0, y: 3.2, width: 0.8, height: 0.8, yaw: 30 deg, mapped: false}
  - circle: {x: 13.3, y: 8.0, radius: 0.3, mapped: false}

# Low enough for a small mobile manipulator: a shelf in front of the racks, and a table beside the dock.
surfaces:
  shelf: {x: 12.0, y: 4.15, width: 0.6, depth: 0.25, top: 0.15}
  table: {x: 1.0, y: 0.325, width: 0.6, depth: 0.25, top: 0.15}

objects:
  can: {x: 12.05, y: 4.12, diameter: 45 mm, height: 80 mm}
