// The robot's world from above.

import { colours, freshContext, label, stroke, Viewport } from "../canvas.js";
import { byId, html, renderIfChanged } from "../dom.js";
import { publish } from "../store.js";
import { mapImage } from "./map-image.js";
import { editSiteOn } from "./site.js";
import { LAYERS } from "./world-layers.js";

const canvas = byId("world");
const switchedOff = new Set();
const offered = new Set();
let camera = "fit"; // or "robot", or "free" once the user has moved it

editSiteOn(
  canvas,
  () => view,
  () => {
    camera = "free"; // the tools change size, and a map that was fitted anew would move under the pointer
  },
);
const view = new Viewport(canvas, () => {
  camera = "free";
  publish();
});

export function showWorld({ now, map, outline, samples }) {
  const surface = freshContext(canvas);
  if (!surface || !map) return;
  const { pen, width, height } = surface;
  const { scene } = now;
  const { image, corners } = mapImage(map);
  if (camera === "fit") view.fit(extentOf(corners, scene, outline), width, height, 600);
  if (camera === "robot") view.centre([scene.pose[0], -scene.pose[1]], width, height);
  const { scale } = view;
  const at = ([x, y]) => [view.x + x * scale, view.y - y * scale];

  pen.fillStyle = colours.unknown;
  pen.fillRect(0, 0, width, height);
  pen.save();
  pen.translate(...at(map.origin));
  pen.rotate(-map.origin[2]);
  pen.scale(map.resolution * scale, -map.resolution * scale);
  pen.imageSmoothingEnabled = map.resolution * scale < 3;
  pen.drawImage(image, 0, 0);
  pen.restore();
  for (const { name, needs, draw } of LAYERS) {
    if (needs && !scene[needs]?.length) continue;
    if (name) offered.add(name);
    if (!switchedOff.has(name)) draw({ pen, at, scale, scene, outline, samples, time: now.time });
  }
  drawRuler(pen, scale, height);
  showChips();
  showReadout(now);
}

/** [left, top, right, bottom] with y downwards, as the viewport counts it. */
function extentOf(corners, scene, outline) {
  const room = outline.footprint ? 1 : 0.5;
  const [x, y] = scene.pose;
  // On a desk, the objects lie round the arm and are on no map.
  const around =
    corners.length && outline.footprint
      ? [[x, y]]
      : [
          [x - room, y - room],
          [x + room, y + room],
        ];
  const points = [...corners, ...around, ...(scene.path ?? []), ...(scene.circles ?? []), ...outline.boxes.flat()];
  const [xs, ys] = [points.map((point) => point[0]), points.map((point) => -point[1])];
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

function drawRuler(pen, scale, height) {
  const metres = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50].find((length) => length * scale > 40) ?? 100;
  stroke(
    pen,
    [
      [12, height - 9],
      [12 + metres * scale, height - 9],
    ],
    colours.muted,
    2,
  );
  label(pen, `${metres} m`, 18 + metres * scale, height - 9);
}

function showChips() {
  const chip = (text, tone, on, act) => {
    const onclick = () => {
      act();
      publish();
    };
    const button = html("button", { "aria-pressed": on, onclick }, text);
    button.style.setProperty("--tone", `var(--${tone})`);
    return button;
  };
  const toggle = (name) => switchedOff.delete(name) || switchedOff.add(name);
  const aim = (mode) => {
    camera = mode;
    if (mode === "robot") view.scale = Math.max(view.scale, 90);
  };
  renderIfChanged(byId("layers"), [[...offered], [...switchedOff], camera], () => [
    ...["fit", "robot"].map((mode) => chip(mode, "ink", camera === mode, () => aim(mode))),
    ...LAYERS.filter(({ name }) => offered.has(name)).map(({ name, tone }) =>
      chip(name, tone, !switchedOff.has(name), () => toggle(name)),
    ),
  ]);
}

function showReadout({ scene, battery, localized, holding, objection, links }) {
  const collisions = scene.truth?.collisions;
  const ailing = Object.entries(links).filter(([, [state]]) => state !== "up");
  const pills = [
    battery !== null && [`battery ${Math.round(battery * 100)} %`, battery < 0.2 ? "F" : "-"],
    !localized && ["not localised", "W"],
    holding && [`holding ${holding}`, "M"],
    collisions && [`${collisions} collision${collisions > 1 ? "s" : ""}`, "F"],
    objection && [`held back: ${objection}`, "W"],
    ...ailing.map(([device, [state]]) => [`${device}: ${state}`, "F"]),
  ].filter(Boolean);
  renderIfChanged(byId("readout"), pills, () =>
    pills.map(([text, status]) => html("span", { class: "pill", "data-status": status }, text)),
  );
}
