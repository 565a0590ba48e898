// The business's checkout or cart page, on its own or inside a host.

const isCart = setup.kind === "cart";
const query = new URLSearchParams(location.search);
const param = (name) => query.get((isCart ? "ep_" : "ec_") + name);
const prefix = isCart ? "ep.cart." : "ec.";
const nativeName = isCart ? "EmbeddedCartProtocol" : "EmbeddedCheckoutProtocol";
const native = window[nativeName + "Consumer"] ?? window.webkit?.messageHandlers?.[nativeName + "Consumer"];
const embedded = param("version") !== null && Boolean(native || parent !== window);
const hostOrigin = location.ancestorOrigins?.[0] ?? (document.referrer && new URL(document.referrer).origin);
const asked = query.get(isCart ? "ep_cart_delegate" : "ec_delegate")?.split(",") ?? [];
const delegations = embedded ? asked.filter((d) => setup.delegations.includes(d)) : [];

let view = setup.view, problem = "", busy = false, finished = false, port, serial = 0, token = "success_token";
const pending = new Map();

// The host

function post(message) {
  message = { jsonrpc: "2.0", ...message };
  if (native) native.postMessage(JSON.stringify(message));
  else if (port) port.postMessage(message);
  else parent.postMessage(message, hostOrigin);
}

function receive(data) {
  const message = typeof data === "string" ? JSON.parse(data) : data;
  pending.get(message?.id)?.(message);
}

const notify = (method, params = { [setup.kind]: view.resource }) => embedded && post({ method: prefix + method, params });

// request takes only the release's own form of a success.
async function request(method, params = { [setup.kind]: view.resource }) {
  const id = "request_" + ++serial;
  const { result, error } = await new Promise((resolve) => {
    pending.set(id, resolve);
    post({ id, method: prefix + method, params });
  });
  pending.delete(id);
  if (error) throw new Error(error.message);
  if (result.ucp?.status === "error") throw new Error(result.messages[0].content);
  if (!setup.january && (result.ucp?.status !== "success" || result.ucp.version !== setup.version)) throw new Error("The host's reply is malformed.");
  return result;
}

function fail(content) {
  if (!setup.january) {
    const messages = [{ type: "error", code: "not_supported_error", severity: "unrecoverable", content }];
    notify("error", { error: { ucp: { version: setup.version, status: "error" }, messages, continue_url: view.resource.continue_url } });
  }
  throw new Error(content);
}

async function handshake() {
  window[nativeName] = { postMessage: receive };
  addEventListener("message", (e) => e.source === parent && e.origin === hostOrigin && !port && receive(e.data));
  if (param("version") !== setup.version) fail("The host asked for another version.");
  const params = { delegate: delegations, ...setup.authType && { auth: { type: setup.authType } } };
  let result = await request("ready", params);
  if (result.upgrade) {
    port = result.upgrade.port;
    port.onmessage = (e) => receive(e.data);
    result = await request("ready", params);
  }
  if (setup.authType) await act("authorize", { credential: result.credential }).catch((e) => fail(e.message));
  notify("start");
  if (result.checkout?.payment && view.resource.continue_url) await act("instruments", result.checkout);
}

// The server

async function act(action, body = {}) {
  const response = await fetch(location.pathname + "/" + action, { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  const before = view.resource;
  view = await response.json();
  const parts = ["line_items", "buyer", ...isCart ? [] : ["payment", "fulfillment"], "messages", ...isCart || setup.january ? [] : ["totals"]];
  for (const part of parts) {
    if (JSON.stringify(before[part]) !== JSON.stringify(view.resource[part])) notify(part + ".change");
  }
  if (view.problem) throw new Error(view.problem);
}

// run does one thing at a time for the buyer.
async function run(work) {
  if (busy) return;
  [busy, problem] = [true, ""];
  document.querySelector("#problem")?.remove();
  for (const control of document.querySelectorAll("button, input, select")) control.disabled = true;
  try {
    await work();
  } catch (e) {
    problem = e.message;
  }
  busy = false;
  draw();
}

async function pay() {
  const card = { brand: "visa", last_digits: "4242" };
  const own = { id: "page_card", handler_id: setup.handler, type: "card", credential: { type: "token", token } };
  let payment = setup.flatCards
    ? { selected_instrument_id: own.id, instruments: [{ ...own, ...card }] }
    : { instruments: [{ ...own, selected: true, display: card }] };
  if (delegations.includes("payment.credential")) ({ payment } = (await request("payment.credential_request")).checkout);
  await act("pay", { payment });
  while (view.resource.status === "complete_in_progress" && !view.resource.actions) {
    await new Promise((resolve) => setTimeout(resolve, 200));
    await act("read");
  }
  if (view.resource.order) notify("complete");
}

// The document

function el(tag, properties, ...children) {
  const e = Object.assign(document.createElement(tag), properties);
  e.append(...children.flat().filter(Boolean));
  return e;
}

const row = (left, right, className = "") => el("div", { className: "row " + className }, el("span", {}, left), el("span", {}, right));
const section = (title, ...children) => el("section", {}, el("h2", {}, title), ...children);
const button = (id, text, work, disabled = false) => el("button", { id, type: "button", disabled, onclick: () => run(work) }, text);
const delegate = (name, action) => async () => act(action, (await request(name + "_request")).checkout);
const total = (totals) => totals.find((t) => t.type === "total").amount;

function money(amount) {
  const format = new Intl.NumberFormat("en", { style: "currency", currency: view.resource.currency });
  return format.format(amount / 10 ** format.resolvedOptions().maximumFractionDigits);
}

function form(id, fields, values, save) {
  const onsubmit = (event) => {
    event.preventDefault();
    const entered = Object.fromEntries(new FormData(event.target));
    run(() => save(entered));
  };
  return el("form", { onsubmit },
    Object.entries(fields).map(([name, label]) => el("label", {}, label, el("input", { name, value: values?.[name] ?? "" }))),
    el("button", { id }, "Save"));
}

function delivery(co) {
  const methods = co.fulfillment?.methods ?? [];
  const to = view.address ?? methods.flatMap((m) => m.destinations.filter((d) => d.id === m.selected_destination_id))[0];
  const fields = {
    first_name: "First name", last_name: "Last name", street_address: "Street",
    address_locality: "City", address_region: "State or region", postal_code: "Postal code", address_country: "Country code",
  };
  const save = (address) => act("address", { fulfillment: { methods: [{
    id: "method_page", type: "shipping", selected_destination_id: "destination_page",
    destinations: [{ ...address, id: "destination_page", address_country: address.address_country.toUpperCase() }],
  }] } });
  const text = to ? to.name ?? [[to.first_name, to.last_name].join(" ").trim(), ...Object.keys(fields).slice(2).map((name) => to[name])].filter(Boolean).join(", ") : "No address yet";
  return section("Delivery",
    delegations.includes("fulfillment.address_change")
      ? row(text, button("change-address", to ? "Change" : "Choose address", delegate("fulfillment.address_change", "address")))
      : [to?.name && el("p", {}, "Collect from " + to.name), form("save-address", fields, to, save)],
    methods.flatMap((m) => m.groups).flatMap((g) => g.options.map((o) => el("label", {}, row([
      el("input", {
        type: "radio", name: g.id, id: "option-" + o.id, checked: o.id === g.selected_option_id,
        onchange: () => run(() => act("option", { group: g.id, option: o.id })),
      }), ` ${o.title} `, el("small", {}, o.description.plain ?? o.description),
    ], money(total(o.totals)))))));
}

function payment(co) {
  const chosen = co.payment.instruments.find((i) => i.selected || i.id === co.payment.selected_instrument_id);
  const card = chosen?.display ?? chosen;
  const text = card?.last_digits ? `${card.brand} •••• ${card.last_digits}` : "Your wallet";
  const tokens = { success_token: "Test card that succeeds", fail_token: "Test card that is declined", escalate_token: "Test card that needs verifying" };
  return section("Payment",
    delegations.includes("payment.instruments_change")
      ? row(text, button("change-instrument", "Change", delegate("payment.instruments_change", "instruments")))
      : delegations.includes("payment.credential") ? el("p", {}, text)
      : el("select", { id: "card", ariaLabel: "Card", onchange: (e) => { token = e.target.value; } },
        Object.entries(tokens).map(([value, name]) => el("option", { value, selected: value === token }, name))));
}

function link({ type, title, url }) {
  const onclick = (event) => {
    if (!embedded) return;
    event.preventDefault();
    run(() => delegations.includes("window.open") ? request("window.open_request", { url }) : Promise.reject(new Error("See " + url)));
  };
  return el("a", { id: type, href: url, onclick }, title ?? type.replaceAll("_", " "));
}

function checkoutSteps(co) {
  if (co.order) return section("Thank you", el("p", { id: "order" }, `Your order is ${co.order.id}.`));
  if (co.status === "canceled") return section("This checkout is canceled");
  if (co.status === "complete_in_progress") return section("Your payment is being processed");
  const errors = (co.messages ?? []).filter((m) => m.type === "error");
  const escalations = errors.filter((m) => m.severity.startsWith("requires_"));
  const blocking = errors.filter((m) => m.code !== "payment_failed");
  return [
    section("Contact", form("save-buyer", { email: "Email" }, co.buyer, (buyer) => act("buyer", buyer))),
    view.ships && delivery(co),
    payment(co),
    escalations.length > 0 && section("Your approval", row(escalations.map((m) => m.content).join(" "), button("approve", "Confirm", () => act("approve")))),
    ...errors.filter((m) => !escalations.includes(m)).map((m) => el("p", {}, el("small", {}, m.content))),
    button("pay", "Pay " + money(total(co.totals)), pay, blocking.length > 0),
  ];
}

function cartSteps(cart) {
  if (finished) return section("Your cart is saved");
  const change = (line, by) => () => act("quantity", { line: line.id, quantity: line.quantity + by });
  const done = async () => {
    if (embedded) {
      notify("complete");
      finished = true;
    } else {
      await act("checkout");
      location.assign(view.next);
    }
  };
  return [
    section("Your cart", cart.line_items.map((l) => row(l.item.title, [
      button("fewer-" + l.item.id, "−", change(l, -1)), ` ${l.quantity} `, button("more-" + l.item.id, "+", change(l, 1)),
    ]))),
    section("Contact", form("save-buyer", { email: "Email" }, cart.buyer, (buyer) => act("buyer", buyer))),
    button("done", "Check out", done, cart.line_items.length === 0),
  ];
}

function draw() {
  const r = view.resource;
  const quantity = ({ quantity, item: { quantity_unit: unit } }) => unit ? `${quantity / 10 ** unit.scale} ${unit.display_text}` : quantity;
  document.querySelector("main").replaceChildren(
    el("div", {}, problem && el("p", { id: "problem", className: "problem", role: "alert" }, problem), isCart ? cartSteps(r) : checkoutSteps(r)),
    el("aside", {},
      el("h2", {}, "Summary"),
      r.line_items.map((l) => row(`${l.item.title} × ${quantity(l)}`, money(total(l.totals)))),
      (r.messages ?? []).filter((m) => m.type === "warning").map((m) => el("p", {}, el("small", {}, m.content))),
      r.totals.map((t) => row(t.display_text ?? t.type, money(t.type === "discount" ? -Math.abs(t.amount) : t.amount), t.type)),
      (r.links ?? []).map(link)));
}

if (["light", "dark"].includes(param("color_scheme"))) document.documentElement.style.colorScheme = param("color_scheme");
if (embedded) {
  handshake().then(draw, (e) => document.querySelector("main").append(el("p", { className: "problem" }, e.message)));
} else {
  draw();
}
