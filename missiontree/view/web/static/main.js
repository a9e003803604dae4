import { readColours } from "./canvas.js";
import { byId, showTab } from "./dom.js";
import { showArm } from "./panels/arm.js";
import { showCamera } from "./panels/camera.js";
import { showEditor } from "./panels/editor.js";
import { showGains } from "./panels/gains.js";
import { showHeader } from "./panels/header.js";
import { showInspector } from "./panels/inspector.js";
import { showPad } from "./panels/pad.js";
import { showPlots } from "./panels/plots.js";
import { showSiteTools } from "./panels/site.js";
import { showBlackboard, showLinks, showLog } from "./panels/tables.js";
import { showTimeline } from "./panels/timeline.js";
import { showTree } from "./panels/tree.js";
import { showWorld } from "./panels/world.js";
import { keepFresh, publish, subscribe } from "./store.js";
import { followWork } from "./work.js";

const PANELS = [
  showPad,
  showTree,
  showArm,
  showSiteTools,
  showWorld,
  showCamera,
  showEditor,
  showInspector,
  showBlackboard,
  showLinks,
  showGains,
  showTimeline,
  showLog,
  showPlots,
];
const prefersDark = matchMedia("(prefers-color-scheme: dark)");

function useTheme(theme) {
  if (theme) document.documentElement.dataset.theme = theme;
  readColours();
  publish();
}

subscribe((store) => {
  showHeader(store);
  for (const show of store.now ? PANELS : []) {
    try {
      show(store);
    } catch (error) {
      reportError(error); // one panel's trouble, say with a plugin's overlay, must not freeze the others
    }
  }
});

for (const list of document.querySelectorAll("[role=tablist]")) {
  const tabs = [...list.querySelectorAll("[role=tab]")];
  showTab(tabs[0].getAttribute("aria-controls"));
  for (const tab of tabs) {
    tab.addEventListener("click", () => {
      showTab(tab.getAttribute("aria-controls"));
      publish();
    });
  }
}

byId("theme").addEventListener("click", () => {
  const current = document.documentElement.dataset.theme ?? (prefersDark.matches ? "dark" : "light");
  localStorage.theme = current === "dark" ? "light" : "dark";
  useTheme(localStorage.theme);
});
prefersDark.addEventListener("change", () => useTheme());
addEventListener("resize", publish);
useTheme(localStorage.theme);
keepFresh();
byId("operator").search = location.search;
followWork({ form: byId("order-form"), orders: byId("orders"), questions: byId("questions") }, (status) => {
  if (!status) return;
  document.querySelector("[aria-controls=orders-tab]").hidden = !status.takesOrders;
  if (status.takesOrders || status.questions.length) byId("operator-link").hidden = false;
});
