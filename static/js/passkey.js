// Asks the server for a challenge, has the browser answer it, and sends the answer as a form.
"use strict";

{
  const form = document.currentScript.parentNode.querySelector("[data-passkey]");
  const say = (text) => (form.parentNode.querySelector("[role=alert]").textContent = text);
  // The server takes an answer for five minutes.
  const RENEW_MS = 4 * 60 * 1000;

  const decode = (text) =>
    Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (char) => char.charCodeAt(0));
  const encode = (bytes) =>
    btoa(String.fromCharCode(...new Uint8Array(bytes)))
      .replace(/\+/g, "-")
      .replace(/\//g, "_")
      .replace(/=/g, "");

  // Gives null if the server refuses, and throws a NetworkError if it cannot be reached.
  const challenge = async () => {
    try {
      const body = new URLSearchParams(new FormData(form));
      const options = await fetch(form.dataset.passkey, { method: "POST", body, redirect: "manual" });
      return options.ok ? await options.json() : null;
    } catch {
      throw new DOMException("", "NetworkError");
    }
  };

  const answer = async (publicKey, how = {}) => {
    publicKey.challenge = decode(publicKey.challenge);
    for (const item of [publicKey.user, publicKey.allowCredentials, publicKey.excludeCredentials].flat()) {
      if (item) item.id = decode(item.id);
    }
    const credential = await navigator.credentials[publicKey.user ? "create" : "get"]({ publicKey, ...how });
    const response = { transports: credential.response.getTransports?.() };
    for (const name of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
      if (credential.response[name]) response[name] = encode(credential.response[name]);
    }
    const { id, type } = credential;
    const clientExtensionResults = credential.getClientExtensionResults?.();
    return JSON.stringify({ id, rawId: encode(credential.rawId), type, response, clientExtensionResults });
  };

  const send = (credential) => {
    form.elements.credential.value = credential;
    for (const copy of form.querySelectorAll("[data-copied]")) {
      const field = document.getElementById(copy.name);
      copy.value = field?.type === "checkbox" ? field.checked : (field?.value ?? "");
    }
    form.submit();
  };

  let busy = false;
  let waiting = null;

  // Offers saved passkeys in the name field. Each call replaces the last one's challenge.
  const offer = async () => {
    if (busy || document.hidden) return;
    waiting?.abort();
    const { signal } = (waiting = new AbortController());
    try {
      const options = (await PublicKeyCredential.isConditionalMediationAvailable?.()) && (await challenge());
      if (options) send(await answer(options, { mediation: "conditional", signal }));
    } catch {
      // No one has asked for anything yet, and the button still works.
    }
  };

  if (location.origin !== form.dataset.origin) say(form.dataset.elsewhere);
  else if (!window.PublicKeyCredential) say(form.dataset.unsupported);
  else form.hidden = false;

  const autofills = !form.hidden && document.querySelector("[autocomplete~=webauthn]");
  addEventListener("pageshow", () => (busy = false));
  if (autofills) {
    for (const event of ["pageshow", "visibilitychange", "online"]) addEventListener(event, offer);
    setInterval(offer, RENEW_MS);
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    waiting?.abort();
    say("");
    try {
      const options = await challenge();
      // Without options, the form is refused for the same reason, on a page that gives it.
      send(options ? await answer(options) : "");
    } catch (error) {
      const { offline, duplicate, cancelled, failed } = form.dataset;
      const known = { NetworkError: offline, InvalidStateError: duplicate, NotAllowedError: cancelled };
      say(known[error.name] ?? `${failed} ${error.name}`);
      busy = false;
      if (autofills) offer();
    }
  });
}
