// What the canvas panels share: sharp pixels, the theme's colours, and dragging and zooming.

const NAMES = [
  "panel",
  "raised",
  "line",
  "ink",
  "muted",
  "accent",
  "running",
  "success",
  "failure",
  "wall",
  "unknown",
  "sensed",
];
export const colours = {};

export function readColours() {
  const probe = document.body.appendChild(document.createElement("i"));
  for (const name of NAMES) {
    probe.style.color = `var(--${name})`;
    colours[name] = getComputedStyle(probe).color;
  }
  probe.remove();
}

/** A cleared context that measures in CSS pixels; null while the canvas is hidden. */
export function freshContext(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !height) return null;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {
    lineJoin: "round",
    lineCap: "round",
    textBaseline: "middle",
    font: "11px system-ui, sans-serif",
  });
  return { pen, width, height };
}

export function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

export function stroke(pen, points, colour, width, dash = []) {
  trace(pen, points);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

export function disc(pen, [x, y], radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

export function label(pen, text, x, y, colour = colours.muted, align = "left") {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(text, x, y);
}

export function faded(pen, alpha, draw) {
  pen.globalAlpha = alpha;
  draw();
  pen.globalAlpha = 1;
}

/** Screen = content * scale + (x, y). Drag to move; wheel or pinch to zoom. */
export class Viewport {
  x = 0;
  y = 0;
  scale = 1;
  #pointers = new Map();

  constructor(element, onUserMove) {
    const at = (event) => {
      const box = element.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    };
    const onWheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), at(event));
      onUserMove();
    };
    element.addEventListener("wheel", onWheel, { passive: false });
    element.addEventListener("pointerdown", (event) => this.#pointers.set(event.pointerId, at(event)));
    for (const end of ["pointerup", "pointercancel"])
      addEventListener(end, (event) => this.#pointers.delete(event.pointerId));
    addEventListener("pointermove", (event) => {
      if (this.#pointers.has(event.pointerId) && this.#drag(event.pointerId, at(event))) onUserMove();
    });
  }

  zoom(factor, [x, y]) {
    const scale = Math.min(5000, Math.max(0.01, this.scale * factor));
    this.x = x - ((x - this.x) * scale) / this.scale;
    this.y = y - ((y - this.y) * scale) / this.scale;
    this.scale = scale;
  }

  /** Centres the content's box [left, top, right, bottom] in a frame, at no more than `largest`. */
  fit([left, top, right, bottom], width, height, largest) {
    this.scale = Math.min(largest, (width - 32) / (right - left), (height - 32) / (bottom - top));
    this.centre([(left + right) / 2, (top + bottom) / 2], width, height);
  }

  centre([x, y], width, height) {
    this.x = width / 2 - x * this.scale;
    this.y = height / 2 - y * this.scale;
  }

  #drag(id, now) {
    const before = this.#pointers.get(id);
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    if (apart(before, now) < 3) return false; // a click is rarely quite still
    const other = [...this.#pointers].find(([key]) => key !== id)?.[1];
    if (other) this.zoom(apart(now, other) / Math.max(1, apart(before, other)), other);
    else [this.x, this.y] = [this.x + now[0] - before[0], this.y + now[1] - before[1]];
    this.#pointers.set(id, now);
    return true;
  }
}
