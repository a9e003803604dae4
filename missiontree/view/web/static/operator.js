// The operator's page: orders, questions, the battery and STOP.

import { byId, toast } from "./dom.js";
import { api, followWork } from "./work.js";

const TONES = { starting: "-", running: "S", paused: "M", ended: "W" };

byId("stop").addEventListener("click", () => api("POST", "stop").catch((error) => toast(error.message)));

function trouble(status, error) {
  if (error?.status === 403) return "This link is no longer valid. Ask for the new one.";
  if (error) return "Disconnected. The robot may still be moving, and STOP cannot reach it.";
  const { status: how, reason } = status.ending ?? {};
  return how ? `The mission has ended: ${reason ?? how}.` : "";
}

followWork({ form: byId("order-form"), orders: byId("orders"), questions: byId("questions") }, (status, error) => {
  const banner = trouble(status, error);
  Object.assign(byId("banner"), { textContent: banner, hidden: !banner }).dataset.status = error ? "F" : "W";
  byId("phase").textContent = status?.state ?? "disconnected";
  byId("phase").dataset.status = TONES[status?.state] ?? "F";
  document.body.classList.toggle("disconnected", !status);
  if (!status) return;
  const { mission, battery, charging, questions, takesOrders, ending } = status;
  document.title = `${questions.length ? "Question · " : ""}${mission}`;
  byId("mission").textContent = mission;
  byId("stop").disabled = Boolean(ending);
  byId("new-order").hidden = !takesOrders || Boolean(ending);
  byId("order-list").hidden = !takesOrders;
  byId("battery").hidden = battery === null;
  byId("charge").value = battery ?? 0;
  byId("charge-text").textContent = `${Math.round(battery * 100)} %${charging ? ", charging" : ""}`;
});
