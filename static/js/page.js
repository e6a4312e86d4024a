// Conveniences only: every page works without them.
"use strict";

const each = (selector, action) => document.querySelectorAll(selector).forEach(action);

each("time[datetime]", (time) => {
  time.title = time.textContent;
  time.textContent = new Date(time.dateTime).toLocaleString(document.documentElement.lang, {
    dateStyle: "medium",
    timeStyle: time.closest("[data-exact]") ? "long" : "short",
  });
});

each("[data-sends-itself]", (form) => form.submit());

// A device that knows a passkey to be gone stops offering it.
each("[data-gone]", ({ dataset }) =>
  window.PublicKeyCredential?.signalUnknownCredential?.({ rpId: location.hostname, credentialId: dataset.gone }),
);

// The figure in the text counts down, and then the element's template takes its place.
each("[data-expires]", (box) => {
  const { expires, figure } = box.dataset;
  const end = Date.now() + expires * 1000;
  const clock = Object.assign(document.createElement("strong"), { role: "timer" });
  const words = [box, ...box.children].flatMap((part) => [...part.childNodes]).find((n) => n.data?.includes(figure));
  const [before, after] = words?.data.split(figure) ?? [];
  if (words) words.replaceWith(before, clock, after);
  else box.append(clock);
  const tick = () => {
    const left = Math.ceil((end - Date.now()) / 1000);
    if (left <= 0) return box.replaceWith(box.querySelector("template").content);
    clock.textContent = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
    setTimeout(tick, 250);
  };
  tick();
});

// "Unlock settings" takes along the form that was being filled in, and brings it back.
let edited;
addEventListener("input", (event) => (edited = event.target.form?.method === "post" ? event.target.form : edited));
addEventListener("click", (event) => {
  if (!edited || !event.target.closest("[data-unlock]")) return;
  event.preventDefault();
  const mark = Object.assign(document.createElement("input"), { type: "hidden", name: "unlock_first" });
  edited.append(mark);
  edited.submit();
  mark.remove();
});

document.querySelector("[aria-invalid][autofocus]")?.closest(".field").scrollIntoView({ block: "center" });

each("[data-reveal]", (button) => {
  const input = document.getElementById(button.dataset.reveal);
  const toggle = () => {
    input.type = input.type === "password" ? "text" : "password";
    [button.textContent, button.dataset.other] = [button.dataset.other, button.textContent];
  };
  button.hidden = false;
  button.addEventListener("click", toggle);
  // Browsers remember what is submitted in a text field.
  input.form.addEventListener("submit", () => input.type === "text" && toggle());
});

each("[data-copy]", (button) => {
  const source = document.getElementById(button.dataset.copy);
  const label = button.textContent;
  button.hidden = false;
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(source.textContent);
    } catch {
      // Plain HTTP has no clipboard API. If this fails too, the text is at least selected.
      getSelection().selectAllChildren(source);
      if (!document.execCommand("copy")) return;
    }
    button.textContent = button.dataset.then;
    setTimeout(() => (button.textContent = label), 2000);
  });
});

each("[data-print]", (button) => {
  button.hidden = false;
  button.addEventListener("click", () => print());
});

// A reload would make another token or link in place of the one on show.
each("[data-after-reload]", (link) => history.replaceState(null, "", link.href));

// No server sees a URL's fragment, but a redirect keeps it. So each step of a login passes it on.
const withFragment = (url) => (url.includes("#") ? url : url + location.hash);
if (location.hash && document.querySelector(".card-page, [name=next]")) {
  each("form[method=post]", (form) => form.setAttribute("action", withFragment(form.getAttribute("action") ?? "")));
  each(".card-page a[href^='/'], [data-if-waited]", (link) => (link.href = withFragment(link.href)));
}

// A tab that waited at the login form, and is reloaded after a login in another, is in no loop.
if (document.querySelector("[autocomplete=current-password]")) history.replaceState("waited", "");
each("[data-if-waited]", (link) => history.state === "waited" && location.replace(link.href));
