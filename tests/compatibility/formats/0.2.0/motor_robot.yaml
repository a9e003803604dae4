version: 1
name: motor_robot
base:
  kinematics: omnidirectional
  footprint: {radius: 0.3}
  limits: {speed: 1, turn_rate: 2, acceleration: 1.5, turn_acceleration: 4}
  wheels: {layout: omni, radius: 76.25 mm, track: 0.4, wheelbase: 0.4}
safety: {stale_after: 20, give_up_after: 60}
hardware:
  ready_within: 60
  motors: [{id: 1, ratio: 19.203}, {id: 2, ratio: -19.203}, {id: 3, ratio: 19.203}, {id: 4, ratio: -19.203}]
  motor_control: {max_current: 12, silent_after: 20}
  ethercat:
    byte_order: little
    command: [{type: u8, value: 1}, {name: current, type: i16, count: 4, scale: 819.2}]
    feedback: [{count: 8}, {name: speed, type: i16, count: 4}]
