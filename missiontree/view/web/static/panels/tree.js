// The tree: folding, search, and following the running branch.

import { Viewport } from "../canvas.js";
import { byId, showTab, svg } from "../dom.js";
import { publish, select, store } from "../store.js";
import { Card } from "./tree-card.js";
import { asGraph, asOutline } from "./tree-layout.js";

const READABLE = 0.85; // the least scale at which following leaves the tree
const SMALL_TREE = 30; // nodes outside subtrees; up to here they stay unfolded
const frame = byId("tree");
const canvas = frame.appendChild(svg("g"));
const view = new Viewport(frame, () => setFollowing(false));
const chosenFolds = new Map(); // by node id; overrides the automatic folding
let drawn = {};
let following = true;
let graph = false;
let matchNumber = 0;
let unfolded = new Set(); // the running branch, remembered while the tree passes between two leaves

function setFollowing(on) {
  following = on;
  byId("follow").setAttribute("aria-pressed", on);
  canvas.style.transition = on ? "transform 0.35s" : "none";
  applyView();
}

function applyView() {
  canvas.style.transform = `translate(${view.x}px, ${view.y}px) scale(${view.scale})`;
}

function zoom(factor) {
  view.zoom(factor, [frame.clientWidth / 2, frame.clientHeight / 2]);
  setFollowing(false);
}

function activate({ target, key }) {
  const card = target.closest(".node");
  if (!card || (key && key !== "Enter" && key !== " ")) return;
  if (target.closest(".fold") || key === " ") {
    chosenFolds.set(card.dataset.id, card.getAttribute("aria-expanded") === "true");
    publish();
  } else {
    showTab("node-tab");
    select(card.dataset.id === store.selected ? null : card.dataset.id);
  }
}

function matches() {
  const wanted = byId("search").value.trim().toLowerCase();
  const fits = (node) => wanted && `${node.name} ${node.kind}`.toLowerCase().includes(wanted);
  return store.outline?.nodes.filter(fits) ?? [];
}

function goToMatch(number) {
  const found = matches();
  matchNumber = number % Math.max(1, found.length);
  if (found.length) setFollowing(false);
  select(found[matchNumber]?.id ?? null);
  const box = drawn.boxes?.get(store.outline.nodes.indexOf(found[matchNumber]));
  if (!box) return;
  view.scale = Math.max(view.scale, READABLE);
  view.centre([box.x + box.width / 2, box.y], frame.clientWidth, frame.clientHeight);
  applyView();
}

frame.addEventListener("click", activate);
frame.addEventListener("keydown", activate);
byId("search").addEventListener("input", () => goToMatch(0));
byId("search").addEventListener("keydown", ({ key }) => key === "Enter" && goToMatch(matchNumber + 1));
byId("tree-in").addEventListener("click", () => zoom(1.25));
byId("tree-out").addEventListener("click", () => zoom(0.8));
byId("follow").addEventListener("click", () => setFollowing(!following));
byId("graph").addEventListener("click", () => {
  graph = document.body.classList.toggle("graph");
  byId("graph").setAttribute("aria-pressed", graph);
  setFollowing(true);
  publish();
});
byId("tree-fit").addEventListener("click", () => {
  view.fit(drawn.extent, frame.clientWidth, frame.clientHeight, 1.15);
  setFollowing(false);
});

export function showTree({ outline, now, run, selected }) {
  const { nodes } = outline;
  if (following || drawn.version !== outline.version) unfolded = branchesToShow(nodes, now.statuses);
  const outer = outsideSubtrees(nodes, 0);
  const stayOpen = new Set(outer.length > SMALL_TREE ? [0] : outer);
  const isFolded = (index) => {
    const { id, role } = nodes[index];
    const foldsByItself = role === "subtree" || (role === "composite" && !stayOpen.has(index));
    if (selected?.startsWith(`${id}.`)) return false;
    return chosenFolds.get(id) ?? (foldsByItself && !unfolded.has(index));
  };
  const folds = `${graph} ${frame.clientWidth} ${nodes.map((_, index) => Number(isFolded(index))).join("")}`;
  if (folds !== drawn.folds || outline.version !== drawn.version) {
    drawn = { ...draw(nodes, isFolded), folds, version: outline.version };
  }

  const found = new Set(matches());
  const breakpoints = new Set(run.controls?.breakpoints);
  byId("matches").textContent = byId("search").value.trim() ? `${found.size && matchNumber + 1} of ${found.size}` : "";
  for (const [index, card] of drawn.cards) {
    const { node } = card;
    const classes = [
      node.id === selected && "selected",
      found.has(node) && "found",
      breakpoints.has(node.id) && "breaks",
    ];
    card.show(now.statuses[index], now.notes[index] ?? "", now.progress[index] ?? 0, classes.filter(Boolean).join(" "));
  }
  for (const [child, line] of drawn.lines) {
    if (line.dataset.status === now.statuses[child]) continue;
    line.dataset.status = now.statuses[child];
    if (line.dataset.status === "R") line.parentNode.append(line); // on top of its siblings' shared trunk
  }
  if (following) follow();
}

function outsideSubtrees(nodes, index) {
  const { role, children } = nodes[index];
  return [index, ...(role === "subtree" ? [] : children.flatMap((child) => outsideSubtrees(nodes, child)))];
}

/** The running nodes; or, once the tree has ended, those that lead to its failure. */
function branchesToShow(nodes, statuses) {
  const shown = new Set();
  const visit = (index) => {
    shown.add(index);
    const leading = nodes[index].children.filter((child) => statuses[child] === statuses[0]);
    for (const child of statuses[0] === "R" ? leading : leading.slice(-1)) visit(child);
  };
  visit(0);
  return shown;
}

function draw(nodes, isFolded) {
  const { boxes, edges, extent } = (graph ? asGraph : asOutline)(nodes, isFolded, frame.clientWidth - 32);
  const cards = new Map([...boxes].map(([index, box]) => [index, new Card(nodes[index], box, isFolded(index))]));
  const lines = new Map(edges.map(([child, d]) => [child, svg("path", { class: "edge", d })]));
  const [below, above] = [svg("g"), svg("g")];
  for (const line of lines.values()) below.append(line);
  for (const card of cards.values()) above.append(card.element);
  canvas.replaceChildren(below, above);
  return { boxes, cards, lines, extent };
}

function follow() {
  const [width, height] = [frame.clientWidth, frame.clientHeight];
  view.fit(drawn.extent, width, height, 1.15);
  view.scale = graph ? Math.max(view.scale, READABLE) : 1;
  const tip = drawn.boxes.get([...unfolded].findLast((index) => drawn.boxes.has(index)));
  const [, , right, bottom] = drawn.extent;
  const [across, down] = [(width - 32) / view.scale, (height - 24) / view.scale];
  // Near the tip, but showing no more empty space than need be. An outline starts at the top.
  const within = (wanted, size, room) =>
    size < room ? (graph ? size : room) / 2 : Math.min(size - room / 2, Math.max(room / 2, wanted));
  view.centre([within(tip.x + tip.width - across / 2, right, across), within(tip.y, bottom, down)], width, height);
  applyView();
}

setFollowing(true);
