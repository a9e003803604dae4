version: 1
name: sample
tick_rate: 20
base:
  kinematics: omnidirectional
  footprint: {polygon: [[0.2, 0.15], [-0.2, 0.15], [-0.2, -0.15], [0.2, -0.15]]}
  limits: {speed: 0.8, turn_rate: 90 deg/s, acceleration: 0.8, turn_acceleration: 3}
  wheels: {layout: mecanum, radius: 40 mm, track: 0.2, wheelbase: 0.16, max_speed: 30}
lidar: {beams: 240, field_of_view: 360 deg, range_max: 8, rate: 10, mount: [0.1, 0, 0], noise: 10 mm}
imu: {}
bumper: true
battery: {runtime: 90 min}
arm: {mount: [0.1, 0, 0], shoulder_height: 0.4, limits: {speed: 1.0}}
camera: {field_of_view: 80 deg}
safety: {stale_after: 0.4, give_up_after: 8, reaction: 0.15, margin: 30 mm}
skills:
  localization: {max_particles: 1000}
  tracking: {pid: {kp: 2.5}}
hardware:
  stm32:
    base:
      byte_order: big
      command: [{name: vx, type: i16, scale: 1000}, {name: vy, type: f32}, {name: wz, type: f32}, {value: 1}]
ros: {base_frame: body, cmd_vel: twist_stamped}
