// What is drawn over the map, bottom first. `at` turns a map-frame point into pixels; `scale` is pixels a metre.

import { colours, disc, faded, label, stroke, trace } from "../canvas.js";
import { placed } from "./map-image.js";
import { drawSite } from "./site.js";

const TRAIL = 3000; // samples

function dots(pen, points, size, colour) {
  pen.fillStyle = colour;
  for (const [x, y] of points) pen.fillRect(x - size / 2, y - size / 2, size, size);
}

function area(pen, points, colour, alpha) {
  trace(pen, points);
  pen.fillStyle = colour;
  faded(pen, alpha, () => pen.fill());
}

function furniture({ pen, at, scale, scene, outline }) {
  for (const corners of [...outline.boxes, ...(scene.barriers ?? [])]) area(pen, corners.map(at), colours.running, 0.4);
  faded(pen, 0.4, () => {
    for (const circle of scene.circles ?? []) disc(pen, at(circle), circle[2] * scale, colours.running);
  });
  for (const { name, corners } of outline.surfaces) {
    const points = corners.map(at);
    area(pen, points, colours.success, 0.3);
    const [right, top] = [Math.max(...points.map(([x]) => x)), Math.min(...points.map(([, y]) => y))];
    label(pen, name, right + 4, top + 2, colours.success);
  }
}

function histogram({ pen, at, scene }) {
  const step = (2 * Math.PI) / scene.histogram.length;
  const [x, y] = at(scene.pose);
  for (const [sector, density] of scene.histogram.entries()) {
    const rim = (radius, side) => [
      x + radius * Math.cos((sector + side) * step),
      y - radius * Math.sin((sector + side) * step),
    ];
    const outer = 26 + 14 * Math.min(density, 2.5);
    area(
      pen,
      [rim(22, -0.4), rim(outer, -0.4), rim(outer, 0.4), rim(22, 0.4)],
      density < 1 ? colours.success : colours.failure,
      0.55,
    );
  }
}

function things({ pen, at, scale, scene, outline }) {
  // Simulated objects where they really are; on a real robot, or in a replay, where the camera sees them.
  const radii = new Map(outline.objects);
  const simulated = Object.entries(scene.truth?.objects ?? {}).filter(([name]) => radii.has(name));
  const objects = scene.truth?.objects ? simulated.map(([name, [x, y]]) => [x, y, name]) : (scene.detections ?? []);
  for (const [x, y, name] of objects) {
    const [middle, level] = at([x, y]);
    const radius = Math.max(3.5, (radii.get(name) ?? 0) * scale);
    disc(pen, [middle, level], radius, colours.running);
    if (scale > 150) label(pen, name, middle + radius + 5, level, colours.ink);
  }
}

function drawings({ pen, at, scale, scene }) {
  for (const { points, radius, colour, filled } of Object.values(scene.drawings ?? {}).flat()) {
    if (radius) {
      pen.beginPath();
      pen.arc(...at(points[0]), Math.max(2, radius * scale), 0, 2 * Math.PI);
    } else trace(pen, points.map(at));
    pen.closePath();
    const paint = CSS.supports("color", colour) ? colour : colours.muted;
    Object.assign(pen, { fillStyle: paint, strokeStyle: paint, lineWidth: 1 });
    if (filled) pen.fill();
    else pen.stroke();
  }
}

function robot({ pen, at, scale, scene, outline }) {
  if (outline.footprint) {
    const body = (pose) => outline.footprint.map((point) => at(placed(pose, point)));
    const nose = Math.max(...outline.footprint.map(([x]) => x));
    if (scene.truth?.pose) stroke(pen, body(scene.truth.pose), colours.muted, 1, [3, 3]);
    faded(pen, 0.15, () => disc(pen, at(scene.pose), Math.max(14, nose * scale), colours.accent));
    area(pen, body(scene.pose), colours.accent, 0.95);
    stroke(pen, [at(scene.pose), at(placed(scene.pose, [nose, 0]))], colours.panel, 2);
  }
  if (scene.arm)
    stroke(
      pen,
      scene.arm.links.map((link) => at(placed(scene.arm.mount, link))),
      colours.ink,
      Math.max(2, 0.03 * scale),
    );
}

/** A layer with a `name` can be switched off; it is offered while the scene has what it `needs`. */
export const LAYERS = [
  { draw: furniture },
  { draw: drawSite },
  {
    name: "trail",
    tone: "muted",
    needs: "pose",
    draw: ({ pen, at, samples, time }) => {
      const past = samples.filter((sample) => sample[0] <= time).slice(-TRAIL);
      faded(pen, 0.6, () =>
        stroke(
          pen,
          past.map(([, x, y]) => at([x, y])),
          colours.muted,
          1.2,
        ),
      );
    },
  },
  {
    name: "plan",
    tone: "accent",
    needs: "path",
    draw: ({ pen, at, scene }) => faded(pen, 0.6, () => stroke(pen, scene.path.map(at), colours.accent, 3)),
  },
  { needs: "arm_path", draw: ({ pen, at, scene }) => stroke(pen, scene.arm_path.map(at), colours.accent, 1, [2, 3]) },
  {
    name: "frontiers",
    tone: "success",
    needs: "frontiers",
    draw: ({ pen, at, scene }) => dots(pen, scene.frontiers.map(at), 3, colours.success),
  },
  {
    name: "rollouts",
    tone: "success",
    needs: "rollouts",
    draw: ({ pen, at, scene }) =>
      faded(pen, 0.7, () => {
        for (const rollout of scene.rollouts) {
          stroke(pen, rollout.map(at), colours.success, 1);
          disc(pen, at(rollout.at(-1)), 2, colours.success);
        }
      }),
  },
  {
    name: "scan",
    tone: "sensed",
    needs: "scan",
    draw: ({ pen, at, scene }) => dots(pen, scene.scan.map(at), 2.2, colours.sensed),
  },
  { name: "histogram", tone: "failure", needs: "histogram", draw: histogram },
  { draw: robot },
  {
    name: "particles",
    tone: "running",
    needs: "particles",
    draw: ({ pen, at, scene }) => faded(pen, 0.6, () => dots(pen, scene.particles.map(at), 1.6, colours.running)),
  },
  { draw: things },
  { draw: drawings },
];
