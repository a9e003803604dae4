// The skills' settings, which can be changed while the robot drives.

import { byId, html, renderIfChanged } from "../dom.js";
import { control } from "../store.js";

// The controllers' gains are what people come here for.
const rank = (setting) =>
  ["tracking.pid.", "tracking."].findIndex((start) => setting.startsWith(`skills.${start}`)) >>> 0;

export function showGains({ now, run }) {
  const panel = byId("gains-tab");
  if (panel.hidden) return;
  const settings = Object.keys(now.settings).sort((a, b) => rank(a) - rank(b));
  renderIfChanged(panel, settings, () => [html("table", {}, ...settings.map(row))]);
  for (const input of panel.querySelectorAll("input")) {
    input.disabled = !run.controls?.running;
    if (input !== document.activeElement) input.value = Number(now.settings[input.name].toPrecision(6));
  }
}

function row(setting) {
  const onchange = ({ target }) => control("tune", { setting, value: target.value }).then(() => target.blur());
  const input = html("input", { name: setting, inputmode: "decimal", "aria-label": setting, onchange });
  return html("tr", {}, html("th", {}, setting.replace("skills.", "")), html("td", {}, input));
}
