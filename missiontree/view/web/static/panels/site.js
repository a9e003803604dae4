// Places, zones and chargers on the map, the coordinates under the pointer, and the editor for the first two.

import { colours, disc, faded, label, stroke, trace } from "../canvas.js";
import { byId, html, renderIfChanged } from "../dom.js";
import { get, post, publish } from "../store.js";

const GRIP = 12; // px within which the pointer takes hold of a point
const HINTS = {
  place: "Click where the place is.",
  zone: "Click each corner, and then the first one again.",
  move: "Drag a place, a zone or a corner. Click one to name or remove it.",
};
let site = { places: [], zones: [], chargers: [] };
let tool = null; // "move", "place" or "zone" while editing
let chosen = null; // a place or a zone
let draft = []; // the corners of a zone that is being drawn
let edited = false;
let report = null; // [text, status] from the last save

const centimetres = (metres) => Math.round(metres * 100) / 100;
const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

function take(source) {
  site = { ...source, zones: source.zones.map((zone, was) => ({ ...zone, was })) };
  [chosen, draft, edited] = [null, [], false];
}

async function reload() {
  try {
    take(await (await get("site")).json());
    report = null;
  } catch {
    report = ["The world's file cannot be read; run `missiontree check` on it.", "F"];
  }
  publish();
}

async function save() {
  const reply = await post("site", site);
  if (reply.ok) take(reply);
  const problems = reply.problems.map(({ file, line, text }) => `${file}${line ? `:${line}` : ""}: ${text}`);
  report = reply.ok ? [["Saved.", ...problems].join(" "), problems.length ? "W" : "S"] : [problems.join(" "), "F"];
  publish();
}

function change(act) {
  act();
  [edited, report] = [true, null];
  publish();
}

function unusedName(stem, items) {
  let number = 1;
  while (items.some(({ name }) => name === `${stem}_${number}`)) number += 1;
  return `${stem}_${number}`;
}

function add(list, item) {
  change(() => {
    list.push(item);
    [chosen, draft, tool] = [item, [], "move"];
  });
}

function contains(polygon, [x, y]) {
  const crosses = ([ax, ay], [bx, by]) => ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay);
  return polygon.filter((corner, index) => crosses(corner, polygon.at(index - 1))).length % 2 === 1;
}

/** What is under the pointer, and those of its points that a drag moves. */
function grab(point, reach) {
  const place = site.places.find(({ pose }) => apart(pose, point) < reach);
  if (place) return [place, [place.pose]];
  for (const zone of site.zones) {
    const corner = zone.polygon.find((each) => apart(each, point) < reach);
    if (corner) return [zone, [corner]];
  }
  const zone = site.zones.findLast(({ polygon }) => contains(polygon, point));
  return zone ? [zone, zone.polygon] : [null, []];
}

/** Call this before the viewport listens, so that a drag of a place does not move the map too. */
export function editSiteOn(canvas, viewport, onEdit) {
  const pointAt = (event) => {
    const [box, { x, y, scale }] = [canvas.getBoundingClientRect(), viewport()];
    return [(event.clientX - box.left - x) / scale, (y - event.clientY + box.top) / scale].map(centimetres);
  };
  const showPointer = (event) => {
    const [x, y] = pointAt(event);
    byId("pointer").textContent = `x ${x.toFixed(2)}  y ${y.toFixed(2)}`;
  };
  let drag = null;
  canvas.addEventListener("pointerdown", (event) => {
    showPointer(event);
    if (!tool) return;
    onEdit();
    const [point, reach] = [pointAt(event), GRIP / viewport().scale];
    if (tool === "place") add(site.places, { name: unusedName("place", site.places), pose: point });
    else if (tool === "zone" && draft.length > 2 && apart(draft[0], point) < reach)
      add(site.zones, { name: unusedName("zone", site.zones), keep_out: true, speed_limit: null, polygon: draft });
    else if (tool === "zone") draft.push(point);
    else {
      const [item, points] = grab(point, reach);
      chosen = item;
      drag = item && { from: point, points, starts: structuredClone(points), slack: reach / 4 };
    }
    if (chosen || tool === "zone") event.stopImmediatePropagation();
    if (drag) canvas.setPointerCapture(event.pointerId);
    publish();
  });
  canvas.addEventListener("pointermove", (event) => {
    showPointer(event);
    const now = pointAt(event);
    if (!drag || apart(now, drag.from) < drag.slack) return;
    drag.slack = 0;
    change(() => {
      for (const [index, point] of drag.points.entries())
        for (const axis of [0, 1]) point[axis] = centimetres(drag.starts[index][axis] + now[axis] - drag.from[axis]);
    });
  });
  for (const end of ["pointerup", "pointercancel"])
    canvas.addEventListener(end, () => {
      drag = null;
    });
  canvas.addEventListener("mouseleave", () => byId("pointer").replaceChildren());
}

export function drawSite({ pen, at }) {
  for (const zone of site.zones) {
    const [points, colour] = [zone.polygon.map(at), zone.keep_out ? colours.failure : colours.running];
    trace(pen, points);
    pen.fillStyle = colour;
    faded(pen, zone === chosen ? 0.3 : 0.13, () => pen.fill());
    const [x, y] = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
    label(pen, zone.name, x, y - 26, colour, "center");
    label(pen, zone.keep_out ? "keep out" : `${zone.speed_limit} m/s`, x, y - 14, colour, "center");
    for (const point of tool ? points : []) disc(pen, point, 4, colour);
  }
  stroke(pen, draft.map(at), colours.failure, 1.5, [4, 3]);
  for (const corner of draft) disc(pen, at(corner), 4, colours.failure);
  for (const item of [...site.chargers, ...site.places]) {
    const [[x, y], yaw] = [at(item.pose), item.pose[2]];
    const colour = site.chargers.includes(item) ? colours.success : colours.ink;
    const nose = [x + 14 * Math.cos(yaw), y - 14 * Math.sin(yaw)];
    if (item === chosen) faded(pen, 0.3, () => disc(pen, [x, y], GRIP, colours.accent));
    if (yaw !== undefined) stroke(pen, [[x, y], nose], colour, 1.5);
    disc(pen, [x, y], 4, colour);
    label(pen, item.name, x + 8, y + 9, colour);
  }
}

function chosenFields() {
  const item = chosen;
  const field = (text, name, value, set, more = {}) => {
    const oninput = ({ target }) => change(() => set(target.value));
    return html("label", {}, `${text} `, html("input", { name, value, oninput, autocomplete: "off", ...more }));
  };
  const number = (placeholder) => ({ type: "number", step: "any", placeholder });
  const name = field("Name", "name", item.name, (text) => Object.assign(item, { name: text }));
  const onclick = () =>
    change(() => {
      const list = item.pose ? site.places : site.zones;
      list.splice(list.indexOf(item), 1);
      chosen = null;
    });
  const remove = html("button", { type: "button", onclick }, "Remove");
  if (item.pose) {
    const degrees = item.pose.length > 2 ? centimetres((item.pose[2] * 180) / Math.PI) : "";
    const turn = (text) => item.pose.splice(2, 1, ...(text === "" ? [] : [(text * Math.PI) / 180]));
    return [name, field("Heading, °", "heading", degrees, turn, number("any")), remove];
  }
  const limit = (text) => Object.assign(item, { keep_out: text === "", speed_limit: text === "" ? null : +text });
  const speed = item.keep_out ? "" : item.speed_limit;
  return [name, field("Limit, m/s", "limit", speed, limit, number("keep out")), remove];
}

export function showSiteTools({ run }) {
  byId("edit-site").hidden = !run.controls;
  byId("edit-site").setAttribute("aria-pressed", Boolean(tool));
  byId("site-tools").hidden = !tool;
  for (const kind of ["place", "zone"]) byId(`add-${kind}`).setAttribute("aria-pressed", tool === kind);
  byId("site-save").disabled = !edited || Boolean(site.readOnly);
  const which = [site.places.indexOf(chosen), site.zones.indexOf(chosen)];
  renderIfChanged(byId("site-chosen"), which, () => (chosen ? chosenFields() : []));
  const [text, status] = report ?? [`${HINTS[tool]} ${site.readOnly ?? ""}`, site.readOnly ? "W" : "-"];
  const stale = site.inForce === false ? " This run keeps the places and zones that it began with." : "";
  Object.assign(byId("site-note"), { textContent: text + stale }).dataset.status = status;
}

function useTool(wanted) {
  [tool, draft, chosen] = [wanted, [], null];
  publish();
}

byId("edit-site").addEventListener("click", () => useTool(tool ? null : "move"));
for (const kind of ["place", "zone"])
  byId(`add-${kind}`).addEventListener("click", () => useTool(tool === kind ? "move" : kind));
byId("site-reload").addEventListener("click", reload);
byId("site-save").addEventListener("click", save);
reload();
