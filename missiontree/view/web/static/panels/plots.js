// Commanded against measured speed and turn rate, and the distance from the path.

import { colours, freshContext, label, stroke } from "../canvas.js";
import { byId } from "../dom.js";
import { timeAxis, WINDOW } from "./time-axis.js";

const LEFT = 86;
const RIGHT = 34;
// Columns are those of `store.samples`; `least` keeps noise from filling a chart.
const CHARTS = [
  { title: "speed", unit: "m/s", commanded: 3, measured: 4, least: 0.2, factor: 1 },
  { title: "turn", unit: "rad/s", commanded: 5, measured: 6, least: 0.5, factor: 1 },
  { title: "off path", unit: "cm", measured: 7, least: 0.05, factor: 100 },
];

export function showPlots({ samples, now }) {
  const surface = freshContext(byId("plots"));
  if (!surface) return;
  const { pen, width, height } = surface;
  const xOf = timeAxis(pen, now.time, LEFT, width - RIGHT, height - 18);
  const recent = samples.filter(([time]) => time > now.time - WINDOW && time <= now.time);
  const band = (height - 24) / CHARTS.length;
  for (const [row, { title, unit, commanded, measured, least, factor }] of CHARTS.entries()) {
    const values = recent.flatMap((sample) => [sample[commanded] ?? 0, sample[measured] ?? 0]);
    const [low, high] = [Math.min(0, ...values), Math.max(least, ...values)];
    const top = 6 + row * band;
    const yOf = (value) => top + 5 + ((high - value) / (high - low)) * (band - 12);
    const latest = recent.at(-1)?.[measured];
    label(pen, title, 12, top + band / 2 - 8);
    label(
      pen,
      latest == null ? "–" : `${(latest * factor).toFixed(factor > 1 ? 1 : 2).replace(/^-(?=0\.0+$)/, "")} ${unit}`,
      12,
      top + band / 2 + 7,
      colours.ink,
    );
    stroke(
      pen,
      [
        [LEFT, yOf(0)],
        [width - RIGHT, yOf(0)],
      ],
      colours.line,
      1,
    );
    label(pen, `${Number((high * factor).toPrecision(2))}`, width - 4, yOf(high), colours.muted, "right");
    const point = ([time, value]) => [xOf(time), yOf(value)];
    for (const run of runsOf(recent, measured)) stroke(pen, run.map(point), colours.accent, 1.8);
    for (const run of runsOf(recent, commanded)) stroke(pen, run.map(point), colours.running, 1.3, [3, 4]);
  }
}

/** One column as unbroken runs of [time, value]. */
function runsOf(samples, column) {
  const runs = [[]];
  for (const sample of samples) {
    if (sample[column] != null) runs.at(-1).push([sample[0], sample[column]]);
    else if (runs.at(-1).length) runs.push([]);
  }
  return runs;
}
