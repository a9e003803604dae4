// The run's phase, its controls, and a replay's scrubber.

import { byId, fileName, html, renderIfChanged } from "../dom.js";
import { control, store } from "../store.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 20];
const FAULT_SECONDS = 3;
const ENDINGS = { success: "S", failure: "F", error: "F", interrupted: "W" };
const DISCONNECTED = {
  lost: "Disconnected. This is the last known state; the robot may still be moving, and STOP cannot reach it.",
  refused: "Disconnected. Another run is on this port now; open the address that it printed.",
};
let playing = false;
let playedAt = 0;

byId("stop").addEventListener("click", () => control("stop"));
byId("pause").addEventListener("click", () => control(store.run.controls.paused ? "resume" : "pause"));
byId("step").addEventListener("click", () => control("step"));
byId("next").addEventListener("click", () => control("next"));
byId("speed").addEventListener("change", ({ target }) => control("speed", { value: target.value }));
byId("fault").addEventListener("change", ({ target }) => {
  const { lasts } = store.outline.faults.find(({ kind }) => kind === target.value);
  control("fault", { kind: target.value, seconds: lasts ? FAULT_SECONDS : null });
  target.value = "";
});
byId("scrubber").addEventListener("input", ({ target }) => {
  store.at = target.valueAsNumber;
});
byId("play").addEventListener("click", () => {
  if (store.at >= store.run.span[1]) store.at = store.run.span[0];
  playing = !playing;
  playedAt = performance.now();
});

export function showHeader({ connection, run, now, outline }) {
  const [phase, status, banner] = describe(connection, run, now, outline);
  document.body.classList.toggle("disconnected", connection in DISCONNECTED);
  document.title = `${outline ? `${outline.mission} · ${phase} · ` : ""}missiontree`;
  byId("mission").textContent = outline?.mission ?? "missiontree";
  byId("clock").textContent = now ? `${now.time.toFixed(1)} s` : "";
  Object.assign(byId("phase"), { textContent: phase }).dataset.status = status;
  Object.assign(byId("banner"), { textContent: banner ?? "", hidden: !banner }).dataset.status = status;
  byId("stop").disabled = Boolean(run.ending || run.span);
  byId("steering").hidden = !run.controls;
  byId("scrubbing").hidden = !run.span;
  if (run.controls) showSteering(run.controls, outline);
  if (run.span) showScrubber(run.span);
}

function describe(connection, { ending, controls, span }, now, outline) {
  if (connection in DISCONNECTED) return ["disconnected", "F", DISCONNECTED[connection]];
  if (ending && (!span || store.at >= span[1])) {
    const { message, chain = [ending.failure ?? {}] } = ending.failure ?? {};
    // The last line of the mission's own file, where the failure lies in a library.
    const { node, file, line } = chain.filter((step) => step.file === chain[0].file).pop();
    const where = node ? `${node} (${fileName(file)}:${line})` : null;
    return [ending.status, ENDINGS[ending.status], [where, ending.reason, message].filter(Boolean).join(": ")];
  }
  if (!now) return ["starting", "-"];
  if (span) return ["replay", "M"];
  if (!controls.paused) return ["running", "R"];
  const node = outline.nodes.find(({ id }) => id === controls.stoppedAt);
  return ["paused", "M", node && `Breakpoint: ${node.name} has just started.`];
}

function showSteering({ running, paused, speed }, outline) {
  byId("pause").textContent = paused ? "Resume" : "Pause";
  for (const id of ["pause", "speed", "fault"]) byId(id).disabled = !running;
  for (const id of ["step", "next"]) byId(id).disabled = !running || !paused;

  byId("speed").hidden = !speed;
  renderIfChanged(byId("speed"), speed, () =>
    [...new Set([...SPEEDS, speed ?? 1])].sort((a, b) => a - b).map((x) => new Option(`${x}×`, x, false, x === speed)),
  );
  const faults = outline?.faults ?? [];
  byId("fault").hidden = !faults.length;
  renderIfChanged(byId("fault"), faults, () => [
    html("option", { value: "" }, "Fault…"),
    ...faults.map(({ kind, lasts }) => new Option(lasts ? `${kind}, ${FAULT_SECONDS} s` : kind, kind)),
  ]);
}

function showScrubber([first, last]) {
  const moment = performance.now();
  if (playing) store.at += (moment - playedAt) / 1000;
  playedAt = moment;
  store.at = Math.min(last, Math.max(first, store.at));
  playing &&= store.at < last;
  byId("play").textContent = playing ? "Pause" : "Play";
  Object.assign(byId("scrubber"), { min: first, max: last, value: store.at });
}
