// A lane for each leaf that ran lately: a bar while it ran, and a mark for how it ended.

import { colours, faded, freshContext, label, stroke } from "../canvas.js";
import { byId, STATUS_MARKS, shorten } from "../dom.js";
import { timeAxis, WINDOW } from "./time-axis.js";

const LANE = 17;
const LEFT = 104;
const TONES = { R: "running", S: "success", F: "failure", "-": "muted" };

export function showTimeline({ events, now }) {
  const surface = freshContext(byId("timeline"));
  if (!surface) return;
  const { pen, width, height } = surface;
  const xOf = timeAxis(pen, now.time, LEFT, width - 14, height - 18);
  const lanes = lanesOf(events, now.time).slice(-Math.floor((height - 26) / LANE));
  for (const [row, [name, spans]] of lanes.sort(([a], [b]) => a.localeCompare(b)).entries()) {
    const y = 6 + (row + 0.5) * LANE;
    label(pen, shorten(name, 15), LEFT - 8, y, spans.at(-1).status === "R" ? colours.ink : colours.muted, "right");
    for (const { from, to, status } of spans) {
      const [left, right, colour] = [Math.max(LEFT, xOf(from)), xOf(to), colours[TONES[status]]];
      faded(pen, status === "R" ? 0.85 : 0.35, () =>
        stroke(
          pen,
          [
            [left + 2, y],
            [Math.max(left + 2, right - 2), y],
          ],
          colour,
          9,
        ),
      );
      if (status !== "R") label(pen, STATUS_MARKS[status], right, y, colour, "center");
    }
  }
}

/** [name, spans] with the most recently active last. */
function lanesOf(events, now) {
  const open = new Map();
  const spans = [];
  for (const { leaf, id, name, time, status } of events) {
    if (!leaf || time > now) continue;
    const span = open.get(id) ?? { name, from: time };
    if (!open.delete(id)) spans.push(span);
    Object.assign(span, { status, to: status === "R" ? now : time });
    if (status === "R") open.set(id, span);
  }
  const lanes = new Map();
  for (const span of spans.filter(({ to }) => to > now - WINDOW).sort((a, b) => a.to - b.to)) {
    const lane = lanes.get(span.name) ?? [];
    lane.push(span);
    lanes.delete(span.name);
    lanes.set(span.name, lane);
  }
  return [...lanes];
}
