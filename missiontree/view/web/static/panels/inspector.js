// The selected node, or else the running leaf: its ports, their values and its line of YAML.

import { byId, fileName, html, renderIfChanged, STATUS_WORDS, shorten } from "../dom.js";
import { control } from "../store.js";
import { revealLine } from "./editor.js";

export function showInspector({ outline, now, run, selected }) {
  const chosen = outline.nodes.findIndex(({ id }) => id === selected);
  const index = chosen >= 0 ? chosen : Math.max(0, now.statuses.lastIndexOf(now.statuses[0]));
  const node = outline.nodes[index];
  const status = now.statuses[index];
  const breaks = run.controls?.running ? run.controls.breakpoints.includes(node.id) : null;
  const given = (port) => Boolean(port.written || port.writes);
  const rows = node.ports
    .toSorted((a, b) => given(b) - given(a))
    .map((port) => [
      port.writes ? `← ${port.name}` : `→ ${port.name}`,
      (port.writes ? now.board[port.writes] : now.values[index]?.[port.name]) ?? (port.written || "–"),
      port.writes ? `$${port.writes.split("/").pop()}` : shorten(port.type, 12),
    ]);

  const panel = byId("node-tab");
  renderIfChanged(panel, [outline.version, node.id, status, breaks], () => [
    heading(node, status, breaks),
    html("p", { class: "muted" }, node.about),
    origin(node, outline),
    html("table"),
  ]);
  // Apart from the rest, so that a changing value does not replace a button under the pointer.
  const note = now.notes[index] ? [[status === "F" ? "reason" : "feedback", now.notes[index], ""]] : [];
  renderIfChanged(panel.lastChild, [note, rows], () =>
    [...note, ...rows].map(([name, value, aside]) =>
      html("tr", {}, html("th", {}, name), html("td", {}, value), html("td", { class: "aside" }, aside)),
    ),
  );
}

function heading(node, status, breaks) {
  const toggle = () => control("breakpoint", { node: node.id, on: !breaks });
  return html(
    "div",
    { class: "heading" },
    html("h3", {}, node.name),
    html("span", { class: "pill", "data-status": status }, STATUS_WORDS[status]),
    breaks === null ? "" : html("button", { id: "breakpoint", "aria-pressed": breaks, onclick: toggle }, "Breakpoint"),
  );
}

function origin(node, outline) {
  const onclick = () => node.file === outline.file && revealLine(node.line);
  return html(
    "button",
    { class: "origin", title: node.file, onclick },
    `${fileName(node.file)}:${node.line}  ${node.source}`,
  );
}
