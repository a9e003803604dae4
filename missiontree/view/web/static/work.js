// Orders and questions, for the live view and for the operator's page. It talks only to /v1.

import { html, renderIfChanged, toast } from "./dom.js";

const PERIOD = 500; // ms
const PATIENCE = 2500; // ms
const SHOWN = 50; // orders
const TONES = { waiting: "M", active: "R", done: "S", failed: "F", cancelled: "-" };
const PRIORITIES = { Normal: 0, Urgent: 1, "When there is time": -1 };
const headers = { Authorization: `Bearer ${new URLSearchParams(location.search).get("token")}` };

/** Rejects with an Error whose message is for people, and whose `status` is 0 if no reply came. */
export async function api(method, path, body) {
  const options = { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(PATIENCE) };
  const response = await fetch(`/v1/${path}`, options).catch(() => ({ status: 0 }));
  if (response.ok) return response.json();
  const reply = await response.json?.().catch(() => null);
  throw Object.assign(new Error(reply?.message ?? "The robot cannot be reached."), { status: response.status });
}

const attempt = (...request) => api(...request).catch((error) => toast(error.message));

/** `parts` has the elements `form`, `orders` and `questions`. `show(status, error)` follows each poll. */
export async function followWork(parts, show) {
  let offer = null;
  for (;;) {
    try {
      offer ??= await api("GET", "form");
      const [status, { orders }] = await Promise.all([api("GET", "status"), api("GET", `orders?limit=${SHOWN}`)]);
      renderIfChanged(parts.form, offer, () => (offer.orders ? [orderForm(offer)] : []));
      showOrders(parts.orders, orders, status);
      showQuestions(parts.questions, status.questions);
      show({ ...status, takesOrders: Boolean(offer.orders) });
    } catch (error) {
      if (error.status === 404) return; // a replay
      offer = null; // the run that comes back may be another
      show(null, error);
    }
    await new Promise((resume) => setTimeout(resume, PERIOD));
  }
}

function fieldInput(name, field, places) {
  const choices = field.choices.length ? field.choices : field.type === "place" ? places : null;
  const required = field.default === null ? { required: "" } : {};
  if (field.type === "bool") {
    const checked = /^(true|yes|on)$/i.test(field.default);
    return Object.assign(html("input", { name, type: "checkbox" }), { defaultChecked: checked });
  }
  if (choices) {
    const options = choices.map(
      (choice) => new Option(choice, choice, choice === field.default, choice === field.default),
    );
    return html("select", { name, ...required }, new Option("Choose…", ""), ...options);
  }
  const placeholder = field.default ?? (field.type === "pose" ? "A place, or x, y" : "");
  const inputmode = field.type === "str" || field.type === "pose" || !(field.minimum >= 0) ? "text" : "decimal";
  return html("input", { name, placeholder, inputmode, autocomplete: "off", ...required });
}

function typedValue(input, { type }) {
  if (type === "bool") return input.checked;
  if (input.value === "") return null;
  return type === "pose" && input.value.includes(",") ? input.value.split(",").map((part) => part.trim()) : input.value;
}

function orderForm({ orders: { fields }, places }) {
  const inputs = Object.entries(fields).map(([name, field]) => [name, field, fieldInput(name, field, places)]);
  const priority = html("select", {}, ...Object.entries(PRIORITIES).map(([text, value]) => new Option(text, value)));
  const send = html("button", { class: "primary" }, "Send order");
  const refusal = html("output", { role: "alert" });
  // The id stays until the order is acknowledged or changed, so sending again after a lost reply makes no second.
  let id = null;
  const onsubmit = async (event) => {
    event.preventDefault();
    id ??= [...crypto.getRandomValues(new Uint8Array(4))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
    const given = Object.fromEntries(inputs.map(([name, field, input]) => [name, typedValue(input, field)]));
    send.disabled = true;
    try {
      await api("POST", "orders", { id, priority: Number(priority.value), fields: given });
      id = null;
      refusal.textContent = "";
      HTMLFormElement.prototype.reset.call(event.target); // a field may be called "reset"
    } catch (error) {
      refusal.textContent = error.message;
    }
    send.disabled = false;
  };
  const oninput = () => {
    id = null;
  };
  const labelled = (text, input) => html("label", {}, html("span", {}, text), input);
  const rows = inputs.map(([name, field, input]) => labelled(field.description || name, input));
  return html("form", { onsubmit, oninput }, ...rows, labelled("Priority", priority), send, refusal);
}

function orderRow({ id, priority, fields, status, reason }) {
  const text = Object.entries(fields).map(([name, value]) =>
    html("span", {}, html("small", {}, `${name} `), html("bdi", {}, String(value))),
  );
  const onclick = () => attempt("DELETE", `orders/${id}`);
  const about = [id, priority && `priority ${priority}`, reason].filter(Boolean).join(" · ");
  return html(
    "li",
    { "data-order": id },
    html("span", { class: "pill", "data-status": TONES[status] }, status),
    html("div", {}, html("p", {}, ...text), html("small", {}, about)),
    status === "waiting" || status === "active" ? html("button", { type: "button", onclick }, "Cancel") : "",
  );
}

function showOrders(list, orders, { open_orders: open }) {
  renderIfChanged(list, [orders, open], () => [
    ...orders.map(orderRow),
    ...(open > SHOWN ? [html("li", { class: "note" }, `${open - SHOWN} more are waiting.`)] : []),
    ...(orders.length ? [] : [html("li", { class: "note" }, "No orders yet.")]),
  ]);
}

function showQuestions(strip, questions) {
  strip.hidden = !questions.length;
  const card = ({ id, text, choices }) => {
    const button = (answer) =>
      html("button", { type: "button", onclick: () => attempt("POST", `questions/${id}`, { answer }) }, answer);
    return html("div", { class: "question" }, html("p", {}, text), html("small"), ...choices.map(button));
  };
  const asked = questions.map(({ id, text, choices }) => ({ id, text, choices }));
  renderIfChanged(strip, asked, () => asked.map(card));
  for (const [index, { seconds_left: left }] of questions.entries())
    strip.children[index].querySelector("small").textContent = left === null ? "" : `${Math.ceil(left)} s left`;
}
