image: explored.pgm
mode: trinary
resolution: 0.05
origin: [-1.1500000000000001, -1.1500000000000001, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
