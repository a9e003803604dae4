version: 1
robot: lift_robot.yaml
tree: {raise_lift: 50 cm}
