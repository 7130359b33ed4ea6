// Conveniences only: every page works without them.
"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function enhance() {
  for (const time of all("time[data-local]")) {
    time.textContent = new Date(time.dateTime).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  }
  for (const element of all("[data-copy], [data-back], [data-drop-hint]")) element.hidden = false;
}

function closeMenus(except) {
  for (const menu of all("details.menu[open]")) menu.open = menu.contains(except);
}

async function copy(button) {
  const text = button.previousElementSibling;
  getSelection().selectAllChildren(text);
  // Browsers keep the clipboard from plain HTTP, except on this machine.
  const copied = await navigator.clipboard?.writeText(text.textContent).then(() => true, () => false);
  button.textContent = copied ? "Copied" : "Selected";
}

function send(form, body, file, row) {
  const bar = row.querySelector("progress"), state = row.lastChild;
  const request = new XMLHttpRequest();
  body.set("file", file);
  request.upload.onprogress = event => {
    bar.value = event.loaded / event.total;
    state.textContent = `${Math.floor(100 * bar.value)}%`;
  };
  request.upload.onload = () => {
    bar.removeAttribute("value");
    state.textContent = "Storing…";
  };
  return new Promise(resolve => {
    request.onloadend = () => {
      const stored = request.status === 200, warning = request.getResponseHeader("X-Tahoe-Warning");
      bar.value = Number(stored);
      row.className = !stored ? "bad" : warning ? "warn" : "good";
      state.textContent = stored ? warning ?? "Stored"
        : request.status === 409 ? "That name is taken. Tick “Replace” to overwrite it."
        : request.responseText || "Not sent: it is a folder, it cannot be read, or the gateway is out of reach.";
      resolve(stored && !warning);
    };
    request.open("POST", form.action);
    request.send(body);
  });
}

let queue = Promise.resolve(), waiting = 0;

function upload(form, files) {
  // The choices count for these files alone: a tick must reach neither those that are queued nor later ones.
  const list = document.querySelector("#uploads"), body = new FormData(form);
  form.reset();
  closeMenus();
  if (!waiting) list.replaceChildren();
  for (const file of files) {
    const row = list.appendChild(document.createElement("li"));
    row.append(...["bdi", "progress", "span"].map(name => document.createElement(name)));
    [row.firstChild.textContent, row.children[1].value, row.lastChild.textContent] = [file.name, 0, "Waiting"];
    waiting++;
    queue = queue.then(() => send(form, body, file, row)).then(() => --waiting || renew("#listing"));
  }
}

// Loads the page again, and swaps in one part of it.
async function renew(selector) {
  const reply = await fetch(location.href).catch(() => null);
  if (!reply) return;
  const fresh = reply.ok && new DOMParser().parseFromString(await reply.text(), "text/html").querySelector(selector);
  if (!fresh) return location.reload();
  document.querySelector(selector).replaceWith(fresh);
  enhance();
}

async function follow() {
  while (document.querySelector("main[data-changing]")) {
    await new Promise(resolve => setTimeout(resolve, 2000));
    // A swap would take the keyboard's place, or a selection, away.
    if (!document.hidden && !document.querySelector("main :focus-visible") && getSelection().isCollapsed) await renew("main");
  }
}

addEventListener("click", ({ target }) => {
  closeMenus(target);
  if (target.matches("[data-copy]")) copy(target);
  if (target.matches("[data-back]")) history.back();
});
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  document.querySelector("details.menu[open] > summary")?.focus();
  closeMenus();
});
addEventListener("toggle", ({ target }) => target.open && target.querySelector("input:not([type=hidden])")?.focus(), true);
addEventListener("submit", event => {
  const form = event.target, question = event.submitter?.dataset.confirm;
  if (question && !confirm(question)) return event.preventDefault();
  if (!form.matches("[data-upload]")) return;
  event.preventDefault();
  upload(form, [...form.elements.file.files]);
});
addEventListener("beforeunload", event => waiting && event.preventDefault());
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, event => {
    const form = document.querySelector("form[data-upload]");
    if (!form || !event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") upload(form, [...event.dataTransfer.files]);
  });
}
enhance();
follow();
