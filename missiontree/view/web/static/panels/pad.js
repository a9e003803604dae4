// Hold to drive. The run stops the robot by itself unless the order keeps coming.

import { byId, html } from "../dom.js";
import { control, store } from "../store.js";

const REPEAT = 80; // ms
const BUTTONS = [
  ["turn left", "↺", [0, 0, 1]],
  ["forwards", "↑", [1, 0, 0]],
  ["turn right", "↻", [0, 0, -1]],
  ["left", "←", [0, 1, 0]],
  ["backwards", "↓", [-1, 0, 0]],
  ["right", "→", [0, -1, 0]],
];
const held = new Map(); // by finger or key: the button and its move
let pad;
let press; // names one touch, from the first finger down to the last one up
let timer;

export function showPad({ run, connection }) {
  const { pad: offered, running, paused } = run.controls ?? {};
  if (!offered) return;
  pad ??= build(offered.sideways);
  pad.disabled = !running || paused || connection !== "up";
  if (pad.disabled) releaseAll();
}

function build(sideways) {
  const buttons = BUTTONS.filter(([, , move]) => sideways || !move[1]).map(button);
  const speed = html("input", { id: "pad-speed", type: "range", min: 10, max: 100, step: 10, value: 30 });
  const made = html("fieldset", { id: "pad", "aria-label": "Hold to drive" }, ...buttons);
  made.append(html("label", {}, "Speed", speed));
  byId("scene-panel").append(made);
  addEventListener("blur", releaseAll);
  addEventListener("pagehide", releaseAll);
  document.addEventListener("visibilitychange", releaseAll);
  return made;
}

function button([name, arrow, move]) {
  const isKey = (event) => event.key === " " || event.key === "Enter";
  const onpointerup = (event) => release(event.pointerId);
  const attributes = {
    type: "button",
    "aria-label": name,
    onpointerdown(event) {
      if (event.button !== 0) return;
      event.target.releasePointerCapture(event.pointerId); // so that sliding off the button lets go
      hold(event.pointerId, event.target, move);
    },
    onpointerup,
    onpointercancel: onpointerup,
    onpointerleave: onpointerup,
    onpointermove: (event) => event.buttons & 1 || onpointerup(event), // no pointerup comes while another button is down
    onkeydown: (event) => isKey(event) && !event.repeat && hold("key", event.target, move),
    onkeyup: () => release("key"),
    onblur: () => release("key"),
    oncontextmenu: (event) => event.preventDefault(),
  };
  return html("button", attributes, arrow);
}

function hold(holder, element, move) {
  if (pad.disabled) return;
  if (!held.size) {
    press = `${performance.timeOrigin}+${performance.now()}`;
    timer = setInterval(send, REPEAT);
  }
  held.set(holder, { element, move });
  element.classList.add("held");
  send();
}

function release(holder) {
  if (!held.has(holder)) return;
  held.get(holder).element.classList.remove("held");
  held.delete(holder);
  if (held.size) return;
  clearInterval(timer);
  control("drive", { press });
}

function releaseAll() {
  for (const holder of [...held.keys()]) release(holder);
}

let underWay = 0; // a browser has few connections, and the stop must find one

async function send() {
  if (underWay > 1) return;
  const share = byId("pad-speed").value / 100;
  const sum = (axis) => [...held.values()].reduce((total, { move }) => total + move[axis], 0);
  const move = [0, 1, 2].map((axis) => share * Math.sign(sum(axis)));
  underWay += 1;
  await control("drive", { press, move, ticket: store.run.controls.pad.ticket });
  underWay -= 1;
}
