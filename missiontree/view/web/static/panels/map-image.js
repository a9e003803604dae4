// The occupancy grid as a picture in the theme's colours.

import { colours } from "../canvas.js";

let cached = {};

/** `{ image, corners }`; the corners, in the map frame, enclose the obstacles if there are any. */
export function mapImage(map) {
  if (cached.map !== map || cached.wall !== colours.wall) cached = { map, wall: colours.wall, ...paint(map) };
  return cached;
}

function paint({ cells, width, height, resolution, origin }) {
  const image = Object.assign(document.createElement("canvas"), { width, height });
  const pixels = new ImageData(width, height);
  const [free, wall, unknown] = ["panel", "wall", "unknown"].map((name) => colours[name].match(/[\d.]+/g).map(Number));
  const pack = ([red, green, blue]) => (255 << 24) | (blue << 16) | (green << 8) | red;
  const shades = Array.from({ length: 101 }, (_, cell) =>
    pack(free.map((part, i) => part + ((wall[i] - part) * cell) / 100)),
  );
  const unknownShade = pack(unknown);
  const words = new Int32Array(pixels.data.buffer);
  let [left, bottom, right, top] = [width, height, -1, -1];
  for (let row = 0, index = 0; row < height; row++) {
    for (let column = 0; column < width; column++, index++) {
      words[index] = cells[index] < 0 ? unknownShade : shades[cells[index]];
      if (cells[index] < 50) continue;
      left = Math.min(left, column);
      right = Math.max(right, column + 1);
      bottom = Math.min(bottom, row);
      top = row + 1;
    }
  }
  image.getContext("2d").putImageData(pixels, 0, 0);
  const corners = [
    [left, bottom],
    [right, bottom],
    [right, top],
    [left, top],
  ];
  const inMetres = corners.map(([column, row]) => placed(origin, [column * resolution, row * resolution]));
  return { image, corners: right < 0 ? [] : inMetres };
}

/** A point given in the frame of `pose`, in the map frame. */
export function placed([x, y, yaw], [ahead, left]) {
  return [x + ahead * Math.cos(yaw) - left * Math.sin(yaw), y + ahead * Math.sin(yaw) + left * Math.cos(yaw)];
}
