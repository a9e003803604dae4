// Small helpers. Text only ever goes into text nodes, so nothing from a mission can become markup.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Rebuilds only when `content` differs from last time, so that selections and clicks survive a refresh. */
export function renderIfChanged(container, content, build) {
  const key = JSON.stringify(content);
  if (container.renderedFrom === key) return;
  container.renderedFrom = key;
  container.replaceChildren(...build());
}

export const STATUS_WORDS = { R: "running", S: "success", F: "failure", "-": "idle" };
export const STATUS_MARKS = { R: "▶", S: "✓", F: "✕", "-": "○", M: "●", W: "▲" };

export const shorten = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
export const fileName = (path) => path.split(/[\\/]/).pop();

let toastTimer;
export function toast(text) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => Object.assign(byId("toast"), { hidden: true }), 5000);
}

export function showTab(id) {
  const chosen = document.querySelector(`[aria-controls="${id}"]`);
  for (const tab of chosen.parentElement.querySelectorAll("[role=tab]")) {
    tab.setAttribute("aria-selected", tab === chosen);
    byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
}
