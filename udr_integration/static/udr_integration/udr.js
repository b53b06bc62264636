// Comforts around the buttons: one tab for a double click, and a refresh on return.
// Booking works without this. It listens on the document, so later buttons work too.
(() => {
  "use strict";
  if (window.udrLoaded) return;
  window.udrLoaded = true;

  const DOUBLE_CLICK_MS = 2000;
  const LEFT_FROM = "udr-left-from";
  let last = null; // The latest launch from this page.
  let away = false;

  document.addEventListener("submit", (event) => {
    if (!event.target.matches("[data-udr-form]") || event.defaultPrevented) return;
    const source = event.submitter || event.target;
    if (last?.source === source && event.timeStamp - last.time < DOUBLE_CLICK_MS) {
      event.preventDefault();
      return;
    }
    last = { source, time: event.timeStamp };
  });

  async function refresh(history) {
    const body = new URLSearchParams({
      reference: history.dataset.reference,
      csrfmiddlewaretoken: history.dataset.csrf,
    });
    const options = { method: "POST", body, redirect: "error" };
    const response = await fetch(history.dataset.udrHistory, options);
    if (!response.ok) return;
    const rows = document.createElement("template");
    rows.innerHTML = await response.text();
    // Unchanged rows stay, so that a screen reader does not read them out again.
    if (rows.innerHTML.trim() !== history.innerHTML.trim()) history.replaceChildren(rows.content);
  }

  function returned() {
    away = false;
    // After a failed refresh the rows that were there are still true.
    for (const history of document.querySelectorAll("[data-udr-history]")) {
      refresh(history).catch(() => {});
    }
    const target = last?.source.isConnected ? last.source : document;
    target.dispatchEvent(new CustomEvent("udr:return", { bubbles: true }));
  }

  // In same-tab mode, Back may load the page afresh. This mark outlives it.
  function swapMark(value) {
    try {
      const old = sessionStorage.getItem(LEFT_FROM);
      if (value) sessionStorage.setItem(LEFT_FROM, value);
      else sessionStorage.removeItem(LEFT_FROM);
      return old;
    } catch {
      return null; // Storage is switched off.
    }
  }

  const leave = () => (away = last !== null);
  const comeBack = () => away && !document.hidden && returned();

  window.addEventListener("blur", leave);
  window.addEventListener("focus", comeBack);
  document.addEventListener("visibilitychange", () => (document.hidden ? leave() : comeBack()));
  window.addEventListener("pagehide", () => leave() && swapMark(location.pathname));
  window.addEventListener("pageshow", (event) => {
    const marked = swapMark(null) === location.pathname;
    if (last) last.time = -Infinity;
    if (event.persisted) comeBack();
    else if (marked) returned();
  });
})();
