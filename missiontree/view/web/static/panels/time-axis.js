// The window of mission time that the timeline and the plots share.

import { colours, label, stroke } from "../canvas.js";

export const WINDOW = 30; // s
const TICK = 5;

/** Draws the grid down to `bottom` and returns the function from time to x. */
export function timeAxis(pen, now, left, right, bottom) {
  const first = Math.max(0, now - WINDOW);
  const xOf = (time) => left + ((time - first) / WINDOW) * (right - left);
  for (let time = Math.ceil(first / TICK) * TICK; time <= first + WINDOW; time += TICK) {
    stroke(
      pen,
      [
        [xOf(time), 6],
        [xOf(time), bottom],
      ],
      colours.line,
      0.6,
    );
    label(pen, `${time}`, xOf(time), bottom + 9, colours.muted, "center");
  }
  return xOf;
}
