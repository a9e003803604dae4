// The camera's picture with its boxes. A click holds the picture, and teaches the colour under it.

import { colours, disc, freshContext, label, stroke } from "../canvas.js";
import { byId, html } from "../dom.js";
import { get, post, publish } from "../store.js";

const canvas = byId("picture");
const tab = document.querySelector("[aria-controls=camera-tab]");
const HINT = "Name a thing, then click on its bright and its shaded parts.";
const MOST_LABELS = 8;
let shown = null; // { picture, size, boxes, bitmap }
let frame = null; // where the picture lies on the canvas: left, top, width, height
let loading = false;
let robot = null; // { names, readOnly }, in a live run
let lesson = null; // { clicks, colour, veil }

export function showCamera({ now, run }) {
  if (now.camera) tab.hidden = false;
  const surface = freshContext(canvas);
  if (!surface) return;
  if (run.controls && !robot) askForNames();
  const { camera } = now;
  if (camera && !lesson && camera.picture !== shown?.picture) load(camera);
  byId("camera-fault").textContent = !camera ? "No picture yet." : camera.fault && `The camera ${camera.fault}`;
  const places = (camera?.seen ?? []).map(([name, ...at]) => `${name} [${at.map((n) => n?.toFixed(3)).join(", ")}]`);
  byId("sightings").textContent = places.join("   ") || "Nothing is placed.";
  if (camera && shown) draw(surface, Boolean(camera.fault));
}

function draw({ pen, width, height }, faulty) {
  const [across, down] = shown.size;
  const scale = Math.min(width / across, height / down);
  frame = [(width - across * scale) / 2, (height - down * scale) / 2, across * scale, down * scale];
  const at = (x, y) => [frame[0] + x * scale, frame[1] + y * scale];
  pen.globalAlpha = faulty ? 0.4 : 1;
  pen.drawImage(shown.bitmap, ...frame);
  if (lesson?.veil) pen.drawImage(lesson.veil, ...frame);
  if (!lesson && !faulty) drawBoxes(pen, at, width);
  for (const [x, y] of lesson?.clicks ?? []) {
    disc(pen, at(x * across, y * down), 5, colours.panel);
    disc(pen, at(x * across, y * down), 3, colours.ink);
  }
}

function drawBoxes(pen, at, width) {
  const boxes = shown.boxes.toSorted((first, second) => first[3] - second[3]); // from the top down
  for (const [name, , left, top, right, bottom] of boxes) {
    const outline = [at(left, top), at(right, top), at(right, bottom), at(left, bottom), at(left, top)];
    stroke(pen, outline, "white", 3);
    stroke(pen, outline, name.split("_").find((word) => CSS.supports("color", word)) ?? colours.accent, 1.5);
  }
  // In a crowd, labels would hide the things, so each name stands once.
  const isFirst = ([name], index) => boxes.findIndex(([other]) => other === name) === index;
  for (const [name, score, left, top] of boxes.length > MOST_LABELS ? boxes.filter(isFirst) : boxes) {
    const text = score < 1 ? `${name} ${score.toFixed(2)}` : name;
    const [room, corner] = [pen.measureText(text).width + 6, at(left, top)];
    const [x, y] = [Math.min(corner[0] - 1, width - room), Math.max(corner[1] - 16, 0)];
    pen.fillStyle = colours.panel;
    pen.fillRect(x, y, room, 15);
    label(pen, text, x + 3, y + 8, colours.ink);
  }
}

async function load({ picture, size, boxes }) {
  if (loading) return;
  loading = true;
  try {
    const bitmap = await createImageBitmap(await (await get(`picture/${picture}`)).blob());
    if (!lesson) {
      shown?.bitmap.close();
      shown = { picture, size, boxes, bitmap };
      canvas.dataset.picture = picture;
      canvas.setAttribute("aria-label", `In the picture: ${boxes.map(([name]) => name).join(", ") || "nothing"}`);
      publish();
    }
  } catch {
    // the next poll asks again
  } finally {
    loading = false;
  }
}

async function askForNames() {
  robot = {};
  try {
    robot = await (await get("colours")).json();
  } catch {
    robot = null;
    return;
  }
  byId("things").replaceChildren(...robot.names.map((value) => html("option", { value })));
  byId("teaching").hidden = false;
  canvas.classList.add("teaches");
  endLesson(HINT);
}

function say(text, status = "") {
  byId("teach-note").textContent = text;
  byId("teach-note").dataset.status = status;
  byId("teach-clear").disabled = !lesson;
  byId("teach-save").disabled = !lesson?.colour || Boolean(robot.readOnly);
  publish();
}

function endLesson(text, status) {
  lesson = null;
  say(text, status);
}

/** Darkens every pixel that the colour leaves out. */
function veilOf(bitmap, { hue: [low, high], saturation = 0, brightness = 0 }) {
  const veil = new OffscreenCanvas(bitmap.width, bitmap.height);
  const pen = veil.getContext("2d");
  pen.drawImage(bitmap, 0, 0);
  const pixels = pen.getImageData(0, 0, bitmap.width, bitmap.height);
  const { data } = pixels;
  for (let index = 0; index < data.length; index += 4) {
    const [r, g, b] = [data[index], data[index + 1], data[index + 2]];
    const most = Math.max(r, g, b);
    const span = most - Math.min(r, g, b) || 1e-6;
    const hue = 60 * (most === r ? (g - b) / span : most === g ? 2 + (b - r) / span : 4 + (r - g) / span);
    const inRange = (hue - low + 720) % 360 <= (high - low + 360) % 360;
    data.set([0, 0, 0, inRange && span >= saturation * most && most >= 255 * brightness ? 0 : 170], index);
  }
  pen.putImageData(pixels, 0, 0);
  return veil;
}

const ask = (clicks, more = {}) => post("colours", { picture: shown.picture, clicks, ...more });
const complain = ({ problems: [{ file, text }] }) => say(`${file}: ${text}`, "F");

canvas.addEventListener("click", async ({ offsetX, offsetY }) => {
  const click = frame && [(offsetX - frame[0]) / frame[2], (offsetY - frame[1]) / frame[3]];
  if (!robot?.names || !click?.every((share) => share >= 0 && share <= 1)) return;
  lesson ??= { clicks: [] };
  const [mine, clicks] = [lesson, [...lesson.clicks, click]];
  mine.clicks = clicks;
  const answer = await ask(clicks);
  if (lesson !== mine || mine.clicks !== clicks) return; // a later click has overtaken it
  if (!answer.ok) {
    mine.clicks = clicks.slice(0, -1);
    if (!mine.clicks.length) lesson = null;
    return complain(answer);
  }
  Object.assign(mine, { colour: answer.colour, veil: veilOf(shown.bitmap, answer.colour) });
  say(`${answer.line} What stays bright has this colour. ${robot.readOnly}`);
});

byId("teach-clear").addEventListener("click", () => endLesson(HINT));
byId("teach-save").addEventListener("click", async () => {
  const name = byId("thing").value;
  const answer = await ask(lesson.clicks, { name, save: true });
  if (answer.ok) endLesson(`Wrote ${name}: ${answer.line}. It counts from the next run.`, "S");
  else complain(answer);
});
