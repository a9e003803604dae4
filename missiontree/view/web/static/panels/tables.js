// The panels that are plain tables: the blackboard, the devices' links and the log.

import { byId, html, renderIfChanged, STATUS_MARKS } from "../dom.js";
import { select } from "../store.js";

const LOG_LINES = 150;
const LINK_STATUS = { up: "S", connecting: "W", stale: "W", reconnecting: "F", silent: "F" };

function showTable(id, rows, emptyText, row) {
  if (byId(id).hidden) return;
  renderIfChanged(byId(id), rows, () => [
    rows.length ? html("table", {}, ...rows.map(row)) : html("p", { class: "muted" }, emptyText),
  ]);
}

export function showBlackboard({ now }) {
  const rows = Object.entries(now.board).sort(([a], [b]) => a.includes("/") - b.includes("/"));
  showTable("board-tab", rows, "No key has been written.", ([key, value]) =>
    html("tr", {}, html("th", { title: key }, key), html("td", {}, value)),
  );
}

export function showLinks({ now }) {
  showTable("links-tab", Object.entries(now.links), "No devices.", ([device, [state, age]]) => {
    const status = LINK_STATUS[state];
    const health = html("td", { class: "mark", "data-status": status }, `${STATUS_MARKS[status]} ${state}`);
    return html(
      "tr",
      {},
      html("th", {}, device),
      health,
      html("td", { class: "aside" }, age === null ? "" : `${age.toFixed(1)} s old`),
    );
  });
}

export function showLog({ events, now }) {
  if (byId("log-tab").hidden) return;
  const worthALine = (event) => event.time <= now.time && (event.leaf || !event.id || event.status === "F");
  showTable("log-tab", events.filter(worthALine).slice(-LOG_LINES).reverse(), "Nothing yet.", (event) => {
    const text = event.status === "-" ? "halted" : event.text;
    return html(
      "tr",
      { onclick: () => event.id && select(event.id) },
      html("td", { class: "aside" }, event.time.toFixed(2)),
      html(
        "th",
        { class: "mark", "data-status": event.status, title: event.name ?? "" },
        `${STATUS_MARKS[event.status]} ${event.name ?? ""}`,
      ),
      html("td", {}, text),
    );
  });
}
