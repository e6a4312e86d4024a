// Asks the server for a challenge, has the browser answer it, and sends the answer as a form.
"use strict";

{
  const form = document.querySelector("[data-passkey]");
  const say = (text) => (form.parentNode.querySelector("[role=alert]").textContent = text);

  const decode = (text) =>
    Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (char) => char.charCodeAt(0));
  const encode = (bytes) =>
    btoa(String.fromCharCode(...new Uint8Array(bytes)))
      .replace(/\+/g, "-")
      .replace(/\//g, "_")
      .replace(/=/g, "");

  const answer = async (publicKey) => {
    publicKey.challenge = decode(publicKey.challenge);
    for (const item of [publicKey.user, publicKey.allowCredentials, publicKey.excludeCredentials].flat()) {
      if (item) item.id = decode(item.id);
    }
    const credential = await navigator.credentials[publicKey.user ? "create" : "get"]({ publicKey });
    const response = { transports: credential.response.getTransports?.() };
    for (const name of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
      if (credential.response[name]) response[name] = encode(credential.response[name]);
    }
    return { id: credential.id, rawId: encode(credential.rawId), type: credential.type, response };
  };

  const submit = async () => {
    const body = new URLSearchParams(new FormData(form));
    const options = await fetch(form.dataset.passkey, { method: "POST", body, redirect: "manual" });
    // Without options, the form is refused for the same reason, on a page that gives it.
    if (options.ok) form.elements.credential.value = JSON.stringify(await answer(await options.json()));
    for (const copy of form.querySelectorAll("[data-copied]")) {
      const field = document.getElementById(copy.name);
      copy.value = field?.type === "checkbox" ? field.checked : (field?.value ?? "");
    }
    form.submit();
  };

  if (location.origin !== form.dataset.origin) say(form.dataset.elsewhere);
  else if (!window.PublicKeyCredential) say(form.dataset.unsupported);
  else form.hidden = false;

  let busy = false;
  addEventListener("pageshow", () => (busy = false));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    say("");
    try {
      await submit();
    } catch (error) {
      say(error.name === "InvalidStateError" ? form.dataset.duplicate : form.dataset.cancelled);
      busy = false;
    }
  });
}
