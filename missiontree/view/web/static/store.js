// The page's one copy of the run's state, kept fresh by polling.

import { toast } from "./dom.js";

const PERIOD = 100; // ms
const PATIENCE = 2500; // ms without an answer before the page says that it is disconnected
const KEPT = 30000; // samples and events of a live run
const headers = { Authorization: `Bearer ${new URLSearchParams(location.search).get("token")}` };

export const store = {
  connection: "connecting", // then "up", "lost", or "refused" once another run has the port
  run: {},
  now: null,
  outline: null,
  map: null,
  samples: [], // [time, x, y, commanded speed, measured speed, commanded turn, measured turn, tracking error]
  events: [],
  at: 0, // the mission time that a replay shows
  selected: null, // a node's id
};

const listeners = [];
export const subscribe = (listener) => listeners.push(listener);
export function publish() {
  for (const listener of listeners) listener(store);
}

export function select(id) {
  store.selected = id;
  publish();
}

export async function get(path) {
  const response = await fetch(`/api/${path}`, { headers, signal: AbortSignal.timeout(PATIENCE) });
  if (!response.ok) throw Object.assign(new Error(path), { status: response.status });
  return response;
}

/** Resolves to `{ ok, problems, ... }`; never rejects. */
export async function post(path, order) {
  try {
    const response = await fetch(`/api/${path}`, { method: "POST", headers, body: JSON.stringify(order) });
    return { ok: response.ok, ...(await response.json()) };
  } catch {
    return { ok: false, problems: [{ file: "not sent", text: "the run cannot be reached" }] };
  }
}

export async function control(action, details = {}) {
  const { ok, problems } = await post("control", { action, ...details });
  if (!ok) toast(`${problems[0].file}: ${problems[0].text}`);
  return ok;
}

let cursor = 0;

async function refresh() {
  const { run, history, now } = await (await get(`state?cursor=${cursor}&at=${store.at}`)).json();
  if (now && now.outline !== store.outline?.version) {
    store.outline = { ...(await (await get(`outline/${now.outline}`)).json()), version: now.outline };
  }
  Object.assign(store, { run, now, connection: "up" });
  cursor = history.cursor;
  for (const name of ["samples", "events"]) {
    store[name].push(...history[name]);
    if (!run.span && store[name].length > 2 * KEPT) store[name] = store[name].slice(-KEPT);
  }
  if (now && now.map.version !== store.map?.version) await refreshMap(now.map);
  return history.more;
}

async function refreshMap(layout) {
  try {
    store.map = { ...layout, cells: new Int8Array(await (await get(`map/${layout.version}`)).arrayBuffer()) };
  } catch (error) {
    if (error.status !== 404) throw error; // a newer version has replaced it; the next poll names that one
  }
}

export async function keepFresh() {
  for (;;) {
    const began = performance.now();
    let more = false;
    try {
      more = await refresh();
    } catch (error) {
      store.connection = error.status === 403 ? "refused" : "lost";
    }
    publish();
    const period = store.connection !== "up" || document.hidden ? 1000 : PERIOD;
    await new Promise((resume) => setTimeout(resume, more ? 0 : Math.max(20, began + period - performance.now())));
  }
}
