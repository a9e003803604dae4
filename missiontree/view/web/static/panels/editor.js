// The mission's YAML, checked as it is typed.

import { byId, fileName, html, renderIfChanged, showTab } from "../dom.js";
import { get, post, publish, store } from "../store.js";

const LINE_HEIGHT = 19; // px, as in the style sheet
const box = byId("source");
let source = null; // as last read or saved: { text, revision, saved, writable }
let loadedFor = null; // the outline's version
let applied = null; // the text that is running
let problems = [];
let note = "";
let checkTimer;

async function load(path) {
  const before = box.value;
  const fresh = await (await get(path)).json();
  if (path === "source") applied = fresh.text;
  if (box.value !== before) return;
  source = fresh;
  if (fresh.text !== before) {
    box.value = fresh.text;
    problems = [];
    note = fresh.saved ? "" : "This text is running, but is not what the file holds.";
  }
  publish();
}

async function send(order) {
  clearTimeout(checkTimer);
  const text = box.value;
  const answer = await post("edit", { text, revision: source.revision, ...order });
  if (text === box.value) problems = answer.problems;
  if (order.apply || order.save) note = !answer.ok ? "Refused; nothing has changed." : order.save ? "Saved." : "Applied; not saved.";
  if (answer.ok && (order.apply || order.save)) applied = text;
  if (answer.ok && order.save) source = { ...source, text, revision: answer.revision, saved: true };
  publish();
}

export function revealLine(line) {
  showTab("edit-tab");
  const lines = box.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  box.focus();
  box.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  box.scrollTop = (line - 5) * LINE_HEIGHT;
  publish();
}

box.addEventListener("input", () => {
  note = "Edited; not applied.";
  clearTimeout(checkTimer);
  checkTimer = setTimeout(() => send({}), 500);
  publish();
});
box.addEventListener("scroll", () => {
  byId("gutter").scrollTop = box.scrollTop;
});
box.addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  byId("save").click();
});
byId("apply").addEventListener("click", () => send({ apply: true }));
byId("save").addEventListener("click", () => send({ save: true }));
byId("reload").addEventListener("click", () => load("source?disk"));
addEventListener("beforeunload", (event) => source && box.value !== source.text && event.preventDefault());

export function showEditor({ outline, now, run }) {
  // Another page or another editor swapped the tree. Text that exists only here is never overwritten.
  if (loadedFor !== outline.version && (!source || box.value === source.text)) {
    load("source").catch(() => { loadedFor = null; });
  }
  loadedFor = outline.version;
  if (byId("edit-tab").hidden || !source) return;

  box.readOnly = !run.controls;
  byId("apply").disabled = !run.controls?.running;
  byId("save").disabled = !source.writable;
  byId("reload").disabled = !run.controls;
  byId("edit-note").textContent = note || `${fileName(outline.file)}${source.writable ? "" : " (read-only)"}`;

  const marks = {};
  for (const [index, node] of box.value === applied ? outline.nodes.entries() : []) {
    if (node.file === outline.file && now.statuses[index] === "R") marks[node.line] = ["R", "running"];
  }
  for (const { file, line, text, warning } of problems) {
    if (file === outline.file) marks[line] = [warning ? "M" : "F", text];
  }
  const count = box.value.split("\n").length;
  renderIfChanged(byId("gutter"), [count, marks], () => Array.from({ length: count }, (_, row) => lineNumber(row + 1, marks[row + 1])));
  byId("gutter").scrollTop = box.scrollTop;
  renderIfChanged(byId("problems"), problems, () => problems.map(problemLine));
}

const lineNumber = (line, mark) => html("div", mark ? { "data-status": mark[0], title: mark[1] } : {}, String(line));

function problemLine({ file, line, column, text, warning }) {
  const here = file === store.outline.file;
  const place = line ? `${here ? "" : `${fileName(file)}:`}${line}:${column}` : fileName(file);
  const onclick = () => here && line && revealLine(line);
  return html("li", { "data-status": warning ? "M" : "F", onclick }, `${place}  ${warning ? "warning: " : ""}${text}`);
}
