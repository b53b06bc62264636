// `udr.open`, and comforts around the buttons: one tab for a double click, a word while the
// portal is being opened, finding a service by typing, and a refresh on return.
// The buttons work without this. It listens on the document, so later buttons work too.
(() => {
  "use strict";
  if (window.udrLoaded) return;
  window.udrLoaded = true;

  const DOUBLE_CLICK_MS = 2000;
  const LEFT_FROM = "udr-left-from";
  const WORDS = {
    en: {
      opening: "Opening digiregistratuur…",
      failed: "Digiregistratuur was not opened. Close this tab and try again.",
      blocked: "The browser blocked the new tab. Allow pop-ups for this site and try again.",
    },
    et: {
      opening: "Digiregistratuuri avamine…",
      failed: "Digiregistratuuri ei avatud. Sulgege see vaheleht ja proovige uuesti.",
      blocked: "Brauser blokeeris uue vahelehe. Lubage sellel saidil hüpikaknad ja proovige uuesti.",
    },
  };
  const ownLanguage = document.currentScript?.dataset.language;
  const language = () => (/^et\b/i.test(ownLanguage || document.documentElement.lang) ? "et" : "en");
  let last = null; // The latest launch from this page.
  let away = false;

  function isRepeat(source) {
    const time = performance.now();
    if (source !== document && last?.source === source && time - last.time < DOUBLE_CLICK_MS) {
      return true;
    }
    last = { source, time };
    return false;
  }

  // After another choice, a quick second press is no double click.
  const allowAgain = () => last && (last.time = -Infinity);
  document.addEventListener("change", allowAgain);

  // Styled through the DOM, which a Content-Security-Policy allows.
  function say(tab, text, role) {
    const page = tab.document;
    const words = Object.assign(page.createElement("p"), { textContent: text, role });
    words.style.cssText = "max-width: 40rem; margin: 4rem auto; font: 1.25rem/1.5 system-ui";
    page.documentElement.lang = language();
    page.title = text;
    page.body.replaceChildren(words);
  }

  function waitingTab(name) {
    const tab = window.open("", name);
    if (tab) say(tab, WORDS[language()].opening, "status");
    return tab;
  }

  function sendOn(tab, url) {
    const link = Object.assign(tab.document.createElement("a"), { href: url, rel: "noreferrer" });
    tab.document.body.append(link);
    link.click();
  }

  // Resolves to whether the portal was opened and, if not, the sentence that the user was shown.
  async function open(fetchResult) {
    const words = WORDS[language()];
    const target = window.event?.target;
    if (isRepeat(target instanceof Element ? target : document)) return { ok: false, message: "" };
    const tab = waitingTab("_blank"); // At once: a pop-up blocker allows it only during the click.
    if (!tab) {
      alert(words.blocked);
      return { ok: false, message: words.blocked };
    }
    tab.opener = null;
    const result = await (async () => fetchResult())().catch((error) => console.error(error));
    const ok = /^https?:\/\//i.test(result?.url ?? "");
    const message = ok ? "" : String(result?.message || words.failed);
    if (tab.closed) return { ok: false, message };
    if (ok) sendOn(tab, result.url);
    else say(tab, message, "alert");
    return { ok, message };
  }
  window.udr = { open };

  // A browser shows the old page until the new one arrives, so the form goes to a tab with words.
  function sendToWaitingTab(form, event) {
    const name = `udr-${Math.random()}`;
    const tab = waitingTab(name);
    if (!tab) return;
    const [target, rel] = [form.getAttribute("target"), form.getAttribute("rel") ?? ""];
    form.setAttribute("target", name);
    form.setAttribute("rel", ""); // With noopener, the name would not be looked for.
    setTimeout(() => {
      form.setAttribute("target", target);
      form.setAttribute("rel", rel);
      tab.opener = null;
      if (event.defaultPrevented) tab.close();
    });
  }

  const sameTabNote = Object.assign(document.createElement("span"), { role: "status" });
  sameTabNote.className = "udr-reason";
  let isModified = false; // With Ctrl or Shift held, the browser opens a tab of its own.
  const noteKeys = (event) => (isModified = event.ctrlKey || event.metaKey || event.shiftKey);
  window.addEventListener("click", noteKeys, true);

  // On the window, so that the host's own listeners have had their say.
  window.addEventListener("submit", (event) => {
    const form = event.target;
    if (!form.matches("[data-udr-form]") || event.defaultPrevented) return;
    if (isRepeat(event.submitter || form)) return event.preventDefault();
    if (isModified) return;
    if ((event.submitter?.formTarget || form.target) === "_blank") return sendToWaitingTab(form, event);
    (event.submitter || form).after(sameTabNote);
    sameTabNote.textContent = ` ${WORDS[language()].opening}`;
  });

  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  // The browser's own list stays the control, and typing only takes options out of it. The whole
  // list is kept in the page, so that a copy which htmx or Turbo restores still works.
  function addFinder(template) {
    const whole = document.createElement("template");
    whole.dataset.udrServices = "";
    for (const option of template.closest("form").elements.service_code.options) {
      whole.content.append(option.cloneNode(true));
    }
    template.replaceWith(template.content, whole);
  }

  document.addEventListener("input", ({ target: input }) => {
    if (!input.matches("[data-udr-find]")) return;
    const select = input.form.elements.service_code;
    const whole = input.form.querySelector("[data-udr-services]").content.cloneNode(true);
    const [blank, ...options] = whole.children;
    const words = folded(input.value).split(/\s+/).filter(Boolean);
    const found = options.filter((each) => words.every((word) => folded(each.text).includes(word)));
    const kept = found.find((each) => each.value === select.value);
    select.replaceChildren(blank, ...found);
    select.size = words.length ? Math.min(found.length + 1, 8) : 0;
    select.value = (words.length && found.length === 1 ? found[0] : kept)?.value ?? "";
    const status = input.parentElement.querySelector("[role=status]");
    status.textContent = words.length ? `${status.dataset.label}: ${found.length}` : "";
  });

  document.addEventListener("keydown", (event) => {
    if (!event.target.matches?.("[data-udr-find]") || !["Enter", "ArrowDown"].includes(event.key)) return;
    event.preventDefault(); // Enter would book before a service is chosen.
    event.target.form.elements.service_code.focus();
  });

  const addFinders = () => document.querySelectorAll("template[data-udr-finder]").forEach(addFinder);
  function watchForForms() {
    addFinders();
    new MutationObserver(addFinders).observe(document, { childList: true, subtree: true });
  }
  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", watchForForms);
  else watchForForms();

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
    sameTabNote.remove();
    allowAgain();
    if (event.persisted) comeBack();
    else if (marked) returned();
  });
})();
