// The arm from the side, in its own plane; from above; and its jaws close up, along their hinge.

import { colours, disc, faded, freshContext, label, stroke } from "../canvas.js";
import { byId } from "../dom.js";

const REACH = 0.56; // m
const HINGE = 63.4; // mm behind the tip
const JAWS_SPAN = [100, 95]; // mm that the close-up shows, across and along

export function showArm({ now, outline }) {
  const { arm } = now.scene;
  byId("arm").hidden = !arm;
  const surface = arm && freshContext(byId("arm"));
  if (!surface) return;
  const { pen, width, height } = surface;
  const third = height / 3;
  ["arm, side", "above", "jaws"].forEach((title, row) => {
    label(pen, title, 10, row * third + 16);
    const rule = [0, width].map((x) => [x, row * third]);
    if (row) stroke(pen, rule, colours.line, 1);
  });

  const floor = outline.shoulderHeight;
  const side = Math.min((width - 16) / (REACH + 0.15), (third - 30) / (REACH + floor));
  const fromSide = (out, up) => [8 + (out + 0.15) * side, third - 8 - (up + floor) * side];
  const outward = ([x, y]) => x * Math.cos(arm.bearing) + y * Math.sin(arm.bearing);
  stroke(pen, [fromSide(-0.15, -floor), fromSide(REACH, -floor)], colours.muted, 1);
  stroke(pen, [fromSide(0, -floor), fromSide(0, 0)], colours.line, 12);
  drawArm(pen, arm, (point) => fromSide(outward(point), point[2]), now.holding);

  const above = Math.min(width - 16, third - 16) / (2 * REACH);
  const fromAbove = ([x, y]) => [width / 2 - y * above, 1.5 * third - x * above];
  faded(pen, 0.35, () => disc(pen, fromAbove([0, 0]), REACH * above, colours.line));
  drawArm(pen, arm, fromAbove, now.holding);

  const close = Math.min((width - 16) / JAWS_SPAN[0], (third - 30) / JAWS_SPAN[1]);
  drawJaws(pen, arm, ([across, along]) => [width / 2 - (across + 25) * close, height - 8 + (along - 18) * close]);
}

function drawArm(pen, { links, jaws }, at, holding) {
  const plateRoot = [0, 1, 2].map((axis) => (jaws[0][2][axis] + jaws[0][3][axis]) / 2);
  stroke(pen, [...links.slice(0, -1), plateRoot].map(at), colours.accent, 4);
  for (const joint of links.slice(0, -1)) disc(pen, at(joint), 1.5, colours.panel);
  if (holding) disc(pen, at(links.at(-1)), 4, colours.running);
  for (const jaw of jaws) stroke(pen, [...jaw, jaw[0]].map(at), colours.ink, 1.5);
}

/** In mm from the tip: towards the fixed jaw, which is drawn on the left, and onwards, which is down. */
function drawJaws(pen, { profile: [fixed, moving], held }, at) {
  const hinge = [0, -HINGE];
  if (held) {
    const [[left, top], [right, bottom]] = [at([fixed[0][0], -15]), at([fixed[0][0] - held, 15])];
    pen.fillStyle = colours.running;
    pen.fillRect(left, top, right - left, bottom - top);
  }
  stroke(pen, [[0, -HINGE - 10], hinge].map(at), colours.accent, 10);
  stroke(pen, [[fixed[0][0], -HINGE], ...fixed].map(at), colours.accent, 3);
  stroke(pen, [hinge, [fixed[0][0], -HINGE]].map(at), colours.accent, 3);
  stroke(pen, [hinge, ...moving].map(at), colours.ink, 3);
  disc(pen, at(hinge), 2.5, colours.panel);
  disc(pen, at([0, 0]), 1.5, colours.muted);
  const [x, y] = at(fixed[0]);
  label(pen, "fixed", x - 6, y, colours.muted, "right");
}
