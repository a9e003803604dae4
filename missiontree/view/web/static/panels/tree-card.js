// One node of the tree. Its status shows by shape as well as by colour.

import { STATUS_WORDS, shorten, svg } from "../dom.js";

const GLYPHS = {
  R: "M-3.5 -4.5 4.5 0 -3.5 4.5Z",
  S: "M-4.5 0 -1.5 3.5 4.5 -4",
  F: "M-4 -4 4 4M4 -4 -4 4",
  "-": "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0",
};

export class Card {
  #shown;

  constructor(node, { x, y, width, height }, folded) {
    this.node = node;
    this.width = width;
    const slim = height < 30; // one line of text
    const foldable = node.role === "composite" || node.role === "subtree";
    const room = width - 27 - (foldable ? 14 : 8); // px
    const name = shorten(node.name, Math.floor(room / 8));
    this.glyph = svg("path", { class: "glyph", transform: `translate(14 ${height / 2})` });
    this.detail = svg(
      "text",
      slim
        ? { class: "detail", x: 27 + room, y: height / 2 + 4, "text-anchor": "end" }
        : { class: "detail", x: 27, y: 31 },
    );
    this.room = Math.floor((slim ? room - 8.2 * name.length - 8 : room) / 6.2);
    this.progress = svg("rect", { class: "progress", x: 6, y: height - 3.5, height: 2, rx: 1 });
    this.tip = svg("title");
    this.element = svg(
      "g",
      { class: "node", role: "treeitem", tabindex: 0, "data-id": node.id, transform: `translate(${x} ${y})` },
      this.tip,
      svg("rect", { class: "card", width, height, rx: node.role === "leaf" ? 12 : 4 }),
      this.glyph,
      svg("text", { class: "name", x: 27, y: slim ? height / 2 + 4.5 : 17 }, name),
      this.detail,
      this.progress,
      svg("circle", { class: "breakpoint", r: 6, cx: 1, cy: 1 }),
    );
    if (foldable) {
      const handle = { class: "fold", transform: `translate(${width} ${height / 2})` };
      this.element.append(svg("g", handle, svg("circle", { r: 7.5 }), svg("text", { y: 4 }, folded ? "+" : "−")));
      this.element.setAttribute("aria-expanded", !folded);
    }
  }

  show(status, note, progress, classes) {
    const key = `${status}${progress}${classes}${note}`;
    if (key === this.#shown) return;
    this.#shown = key;
    const { node } = this;
    const detail = note || this.#summary();
    this.element.dataset.status = status;
    this.element.setAttribute("class", `node ${classes}`);
    this.glyph.setAttribute("d", GLYPHS[status]);
    this.detail.textContent = this.room > 2 ? shorten(detail, this.room) : "";
    this.progress.setAttribute("width", Math.min(1, Math.max(0, progress)) * (this.width - 12));
    this.tip.textContent = `${node.name}: ${STATUS_WORDS[status]}\n${detail}`;
  }

  #summary() {
    const { name, kind, role, ports } = this.node;
    if (name !== kind) return kind;
    const given = ports.filter((port) => port.written && !port.type.startsWith("list[str")).map((port) => port.written);
    return given.join(", ") || (role === "subtree" ? "subtree" : "");
  }
}
