// The server draws the page. This posts its forms and polls it, and swaps in the
// parts that have changed, so that focus, scrolling and typing stay as they are.

const $ = (selector) => document.querySelector(selector);
const drawn = new WeakMap(); // each part's HTML as the server sent it
const regions = ["#log", "#orders", "#sheets"];
const offline = "The assistant cannot be reached. Look at your orders before you try again.";
let posts = 0, busy = false;

// merge matches a region's children by id, and reports whether any is new.
function merge(region, fresh) {
  const parts = [...fresh.children];
  const had = new Map([...region.children].map((part) => [part.id, part]));
  const focused = [...region.children].find((part) => part.contains(document.activeElement));
  let previous = null;
  for (const part of parts) {
    const old = had.get(part.id);
    if (old && drawn.get(old) === part.outerHTML) {
      previous = old;
      continue;
    }
    drawn.set(part, part.outerHTML);
    if (old) old.replaceWith(part);
    else if (previous) previous.after(part);
    else region.prepend(part);
    previous = part;
  }
  for (const [id, old] of had) if (!parts.some((part) => part.id === id)) old.remove();
  if (focused && !focused.isConnected) (document.getElementById(focused.id) ?? $("#text")).focus();
  return parts.some((part) => !had.has(part.id));
}

function draw(html) {
  const fresh = new DOMParser().parseFromString(html, "text/html");
  const [newMessage, newOrder] = regions.map((id) => merge($(id), fresh.querySelector(id)));
  if (newOrder) $("#orders").scrollLeft = $("aside").scrollTop = 0;
  if (newMessage) showNewest();
  openSheet();
}

// showNewest scrolls to the end, or to the first of more cards than fit.
function showNewest() {
  const cards = $("#log > :nth-last-child(2) .cards");
  (cards?.offsetHeight > $("#scroller").offsetHeight ? cards : $("#log > :last-child")).scrollIntoView();
}

function openSheet() {
  const sheet = $("dialog:not([open])");
  if (!sheet) return;
  sheet.oncancel = (event) => { // Escape
    event.preventDefault();
    $("#decline").click();
  };
  sheet.showModal();
}

// complain writes on the sheet too, which covers the page.
function complain(text) {
  for (const problem of document.querySelectorAll(".problem")) problem.textContent = text;
}

addEventListener("change", ({ target }) => {
  const picture = target.closest(".card")?.querySelector(":scope > img");
  if (picture) picture.src = target.selectedOptions[0].dataset.src ?? picture.src;
});

addEventListener("submit", async (event) => {
  event.preventDefault();
  if (busy) return;
  const { target: form, submitter } = event;
  const body = new URLSearchParams(new FormData(form, submitter));
  posts++;
  busy = document.body.classList.toggle("busy", true);
  complain("");
  if (form.id === "composer") form.reset();
  try {
    const response = await fetch(submitter?.getAttribute("formaction") ?? form.action, { method: "POST", body });
    if (response.ok) draw(await response.text());
    else complain(await response.text());
  } catch {
    complain(offline);
  }
  if (form.id === "composer" && $("#problem").textContent) $("#text").value ||= body.get("text");
  busy = document.body.classList.toggle("busy", false);
});

// poll shows what webhooks have brought, to whichever process they came.
async function poll() {
  const before = posts;
  try {
    if (busy || document.hidden) return;
    const response = await fetch("/"), html = await response.text();
    if (response.ok && posts === before) draw(html); // or else a post has newer
  } catch {
    // The next poll tries again.
  } finally {
    setTimeout(poll, 1000);
  }
}

for (const id of regions) for (const part of $(id).children) drawn.set(part, part.outerHTML);
showNewest();
openSheet();
poll();
