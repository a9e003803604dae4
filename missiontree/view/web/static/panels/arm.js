// The arm from the side, in its own plane, and from above.

import { colours, disc, faded, freshContext, label, stroke } from "../canvas.js";
import { byId } from "../dom.js";

const REACH = 0.56; // m
const JAW = 0.05; // m

export function showArm({ now, outline }) {
  const { arm } = now.scene;
  byId("arm").hidden = !arm;
  const surface = arm && freshContext(byId("arm"));
  if (!surface) return;
  const { pen, width, height } = surface;
  const half = height / 2;
  label(pen, "arm, side", 10, 16);
  label(pen, "above", 10, half + 16);
  stroke(
    pen,
    [
      [0, half],
      [width, half],
    ],
    colours.line,
    1,
  );

  const floor = outline.shoulderHeight;
  const side = Math.min((width - 16) / (REACH + 0.15), (half - 44) / (REACH + floor));
  const fromSide = (out, up) => [8 + (out + 0.15) * side, half - 14 - (up + floor) * side];
  const outward = ([x, y]) => x * Math.cos(arm.bearing) + y * Math.sin(arm.bearing);
  stroke(pen, [fromSide(-0.15, -floor), fromSide(REACH, -floor)], colours.muted, 1);
  stroke(pen, [fromSide(0, -floor), fromSide(0, 0)], colours.line, 12);
  drawLinks(
    pen,
    arm.links.map((link) => fromSide(outward(link), link[2])),
    arm.gripper,
    side,
    now.holding,
  );

  const above = Math.min(width - 16, half - 40) / (2 * REACH);
  const fromAbove = ([x, y]) => [width / 2 - y * above, half + 12 + half / 2 - x * above];
  faded(pen, 0.35, () => disc(pen, fromAbove([0, 0]), REACH * above, colours.line));
  drawLinks(pen, arm.links.map(fromAbove), arm.gripper, above, now.holding);
}

function drawLinks(pen, points, opening, scale, holding) {
  stroke(pen, points, colours.accent, 5);
  for (const joint of points.slice(0, -1)) disc(pen, joint, 2, colours.panel);
  const [[wristX, wristY], [x, y]] = points.slice(-2);
  const pointing = Math.atan2(y - wristY, x - wristX);
  const jaw = (angle) => [x + JAW * scale * Math.cos(angle), y + JAW * scale * Math.sin(angle)];
  if (holding) disc(pen, jaw(pointing), 4, colours.running);
  stroke(pen, [jaw(pointing - opening / 2), [x, y], jaw(pointing + opening / 2)], colours.ink, 2);
}
