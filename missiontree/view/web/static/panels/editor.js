// The mission's YAML, checked as it is typed.

import { byId, fileName, html, renderIfChanged, showTab } from "../dom.js";
import { get, post, publish, store } from "../store.js";
import { coloured } from "./yaml-colours.js";

const LINE_HEIGHT = 19; // px, as in the style sheet
const PADDING = 8;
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
  if (order.apply || order.save)
    note = !answer.ok ? "Refused; nothing has changed." : order.save ? "Saved." : "Applied; not saved.";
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
box.addEventListener("scroll", () => showEditor(store));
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
    load("source").catch(() => {
      loadedFor = null;
    });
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
  showLines(marks);
  renderIfChanged(byId("problems"), problems, () => problems.map(problemLine));
}

/** Only the lines in view, so that a long file costs no more than a short one. */
function showLines(marks) {
  const first = Math.floor(Math.max(0, box.scrollTop - PADDING) / LINE_HEIGHT);
  const inView = box.value.split("\n").slice(first, first + Math.ceil(box.clientHeight / LINE_HEIGHT) + 1);
  const rows = inView.map((text, row) => [first + row + 1, text, marks[first + row + 1]]);
  const top = PADDING + first * LINE_HEIGHT - box.scrollTop;
  const fill = (id, left, content) =>
    renderIfChanged(byId(id), [rows, top, left], () =>
      rows.map(([line, text, mark]) => {
        const row = html("div", mark ? { "data-status": mark[0], title: mark[1] } : {}, ...content(line, text));
        Object.assign(row.style, { translate: `0 ${top}px`, marginLeft: `${left}px` });
        return row;
      }),
    );
  fill("gutter", 0, (line) => [String(line)]);
  fill("shown", -box.scrollLeft, (_, text) => coloured(text));
}

function problemLine({ file, line, column, text, warning }) {
  const here = file === store.outline.file;
  const place = line ? `${here ? "" : `${fileName(file)}:`}${line}:${column}` : fileName(file);
  const onclick = () => here && line && revealLine(line);
  return html("li", { "data-status": warning ? "M" : "F", onclick }, `${place}  ${warning ? "warning: " : ""}${text}`);
}
