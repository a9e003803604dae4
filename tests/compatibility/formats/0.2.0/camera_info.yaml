image_width: 320
image_height: 240
camera_name: "camera"
camera_matrix:
  rows: 3
  cols: 3
  data: [250, 0, 160.5, 0, 251, 119.5, 0, 0, 1]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.05, 0.01, 0.001, 0, 0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [1, 0, 0, 0, 1, 0, 0, 0, 1]
projection_matrix:
  rows: 3
  cols: 4
  data: [250, 0, 160.5, 0, 0, 251, 119.5, 0, 0, 0, 1, 0]
