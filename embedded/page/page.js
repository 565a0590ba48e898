// Carries messages between the frame and the Go handler, and shows the host's
// sheets. Whatever a business wrote reaches the document only as text,
// or as a link or an image whose address the handler has checked.

const $ = (selector) => document.querySelector(selector);
const main = $("main"), dialog = $("dialog"), form = $("form"), agree = $("#agree"), address = $("#address");
const armingDelay = 600; // a click that was meant for the frame must not land on a sheet
const maxWaiting = 100;

let frame, port, arming, queue = Promise.resolve(), waiting = 0;

function element(tag, properties, ...children) {
  const e = Object.assign(document.createElement(tag), properties);
  e.append(...children);
  return e;
}

// parse returns a JSON-RPC message, or nothing.
function parse(data) {
  try {
    const message = JSON.parse(typeof data === "string" ? data : JSON.stringify(data));
    return message?.jsonrpc === undefined ? undefined : message;
  } catch {
    return undefined;
  }
}

const isRequest = (message) => message.id != null && message.method !== undefined;

// Only the handshake is taken from the window. It moves to a channel that no
// other script or frame can write to, and a frame that reloads gets a new one.
function onWindowMessage(event) {
  if (!frame || event.origin !== setup.origin || event.source !== frame.contentWindow) return;
  const message = parse(event.data);
  if (!message) return;
  const send = (reply, transfer) => frame.contentWindow.postMessage({ ...reply, id: message.id }, setup.origin, transfer);
  if (!isRequest(message)) {
    if (!port) relay(message); // an error before the handshake
  } else if (message.method !== setup.ready) {
    send(setup.outOfOrder, []);
  } else {
    const { port1, port2 } = new MessageChannel();
    closeSheet();
    port?.close();
    port = port1;
    port.onmessage = ({ data }) => {
      const m = parse(data);
      if (m) relay(m, port1);
    };
    send({ ...setup.success, result: { ...setup.success.result, upgrade: { port: port2 } } }, [port2]);
  }
}

function relay(message, from) {
  const activated = navigator.userActivation?.isActive ?? true;
  bridge({ message: JSON.stringify(message), activated }, message, from);
}

// bridge posts to the handler, in order. If that fails, a request is still answered.
function bridge(body, message, from) {
  const fail = () => isRequest(message) && from?.postMessage({ ...setup.fault, id: message.id });
  if (waiting >= maxWaiting && !body.answer) {
    fail();
    return;
  }
  waiting++;
  queue = queue.then(async () => {
    if (!frame) return;
    main.ariaBusy = isRequest(message);
    const response = await fetch(location.pathname, {
      method: "POST",
      headers: { "Content-Type": "application/json", "Page-Token": setup.token },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(await response.text());
    const { reply, sheet, notice, outcome } = await response.json();
    if (reply) from?.postMessage(reply);
    if (notice || body.answer) $("#notice").textContent = notice ?? "";
    if (sheet && from === port) showSheet(sheet, (answer) => bridge({ answer }, message, from));
    if (outcome) finish(outcome);
  }).catch(() => {
    fail();
    $("#notice").textContent = "Something went wrong. Reload this page, or open the shop's site.";
  }).finally(() => {
    waiting--;
    main.ariaBusy = false;
  });
}

const parseURL = (url) => { try { return new URL(url); } catch { return undefined; } };
const newTab = (href, text) => element("a", { href, target: "_blank", rel: "noopener noreferrer" }, text);

// sheetRow returns a row's elements. Its link names the host that it leads to.
function sheetRow([label, value], mark = {}) {
  const className = mark.kind ?? "";
  const dd = element("dd", { className }, value);
  if (mark.link) dd.append(" ", newTab(mark.link, parseURL(mark.link)?.host ?? ""));
  if (mark.image || mark.unshowable) {
    const image = element("img", { alt: "", referrerPolicy: "no-referrer" });
    // A request to the host's own origin would carry the buyer's cookies.
    if (mark.image && parseURL(mark.image)?.origin !== location.origin) image.src = mark.image;
    dd.prepend(image);
  }
  return [element("dt", { className }, label), dd];
}

// arm lets the buyer agree once every disclosure's image shows. If one cannot,
// the specification sends the buyer to the business's own page.
function arm() {
  const delay = new Promise((done) => setTimeout(done, armingDelay));
  const mine = arming = Promise.all([delay, ...[...dialog.querySelectorAll("img")].map((image) => image.decode())]);
  agree.disabled = $("#escalate").hidden = true;
  mine.then(
    () => { if (arming === mine) agree.disabled = false; },
    () => { if (arming === mine) $("#escalate").hidden = false; });
}

function showSheet(sheet, done) {
  const choices = [...sheet.choices ?? [], ...sheet.address ? ["Another address"] : []];
  const choice = () => Number(new FormData(form).get("choice"));
  const typing = () => Boolean(sheet.address) && choice() === choices.length - 1;
  const answer = (details) => {
    closeSheet();
    done({ sheet: sheet.id, ...details });
  };
  form.reset();
  $("#title").textContent = sheet.title;
  $("#rows").replaceChildren(...(sheet.rows ?? []).flatMap((row, i) => sheetRow(row, sheet.marks?.[i])));
  $("#choices").replaceChildren(...choices.map((text, i) =>
    element("label", {}, element("input", { type: "radio", name: "choice", value: i, checked: i === 0 }), text)));
  form.onchange = () => { address.hidden = address.disabled = !typing(); };
  form.onchange();
  form.onsubmit = (event) => {
    event.preventDefault();
    if (agree.disabled || !dialog.open) return;
    if (sheet.link) window.open(sheet.link, "_blank", "noopener,noreferrer");
    const typed = typing() ? Object.fromEntries([...address.elements].map((input) => [input.name, input.value.trim()])) : undefined;
    answer({ agreed: true, choice: choice(), address: typed });
  };
  $("#cancel").onclick = dialog.oncancel = () => answer({ agreed: false });
  agree.textContent = sheet.agree;
  arm();
  dialog.showModal();
}

function closeSheet() {
  arming = undefined;
  dialog.close();
}

function finish(outcome) {
  closeSheet();
  frame = undefined;
  $("#hand-off").hidden = true;
  $("#notice").textContent = "";
  main.replaceChildren(element("section", { id: "outcome", role: "status" },
    element("h1", {}, outcome.title),
    ...(outcome.lines ?? []).map((line) => element("p", {}, line)),
    outcome.link ? element("a", { href: outcome.link, target: "_top", rel: "noreferrer" }, outcome.link_text) : ""));
  if (outcome.next) location.replace(outcome.next);
}

if (setup.outcome) {
  finish(setup.outcome);
} else {
  addEventListener("message", onWindowMessage);
  frame = element("iframe", { title: document.title });
  frame.setAttribute("sandbox", "allow-scripts allow-forms allow-same-origin");
  frame.setAttribute("credentialless", "");
  frame.src = setup.url;
  main.append(frame);
}
