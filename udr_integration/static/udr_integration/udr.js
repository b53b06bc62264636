// The app's script for the host's pages. The buttons also work without it. The script:
//
//   1. makes sure that the pressed button's patient is submitted, even if other scripts alter the form;
//   2. tells the developer about a button that has no form to submit;
//   3. opens only one tab for a double click;
//   4. shows a waiting message in the new tab;
//   5. provides `udr.open` for pages that book through their own API;
//   6. adds the "Find a service" field (the finder) to the search form;
//   7. refreshes the history and fires `udr:return` when the user comes back from the portal.
//
// The listeners are on the document and the window, so they also handle buttons that are added later.
(() => {
  "use strict";
  if (window.udrLoaded) return;
  window.udrLoaded = true;

  // The Estonian is machine-written.
  const TEXTS = {
    en: {
      opening: "Opening digiregistratuur…",
      blocked: "The browser blocked the new tab. Allow pop-ups for this site and try again.",
      notOpened: "Digiregistratuur was not opened",
      signedOut: "You are not signed in. Your session may have ended.",
      signedOutAdvice: "You can fix this: sign in again, then press the button again.",
      noAnswer: "Digiregistratuur was not opened, because the clinic's system did not answer as expected.",
      noAnswerAdvice:
        "Open the clinic's page with the link below, and sign in again if it asks you to. " +
        "If the problem continues, tell your clinic's administrator.",
      signIn: "Sign in again",
      back: "Back to the clinic's page",
      errorCode: "Error code",
      reference: "Reference to quote",
      notListed: (code) => `${code} (not in the list)`,
      chooseService: "Choose a service from the list. To continue without a service, clear the search field.",
      insideForm:
        "This button does not work, because it is inside another form. Anything that you enter " +
        "below the button may not be saved. Ask the developer to move the button out of the form. " +
        'Except in a search form, the developer can instead add form="udr" to the button and put ' +
        '{% udr_form "udr" %} after the form.',
      missingForm: (id) =>
        "This button does not work, because its form is missing from the page. Ask the developer " +
        `to put {% udr_form "${id}" %} outside any other form, and to check that no other element ` +
        `has the id "${id}".`,
    },
    et: {
      opening: "Digiregistratuuri avamine…",
      blocked: "Brauser blokeeris uue vahelehe. Lubage sellel saidil hüpikaknad ja proovige uuesti.",
      notOpened: "Digiregistratuuri ei avatud",
      signedOut: "Te ei ole sisse logitud. Teie sessioon võib olla aegunud.",
      signedOutAdvice: "Saate selle ise lahendada: logige uuesti sisse ja vajutage siis uuesti nuppu.",
      noAnswer: "Digiregistratuuri ei avatud, sest asutuse süsteem ei vastanud ootuspäraselt.",
      noAnswerAdvice:
        "Avage asutuse leht alloleva lingi kaudu ja logige vajaduse korral uuesti sisse. " +
        "Kui viga kordub, teatage asutuse administraatorile.",
      signIn: "Logi uuesti sisse",
      back: "Tagasi asutuse lehele",
      errorCode: "Veakood",
      reference: "Viide pöördumiseks",
      notListed: (code) => `${code} (loendis puudub)`,
      chooseService: "Valige loendist teenus. Teenust valimata jätkamiseks tühjendage otsinguväli.",
      insideForm:
        "See nupp ei tööta, sest asub teise vormi sees. Nupust allapoole sisestatud andmed " +
        "võivad jääda salvestamata. Paluge arendajal viia nupp vormist välja. Kui tegu ei ole " +
        'otsinguvormiga, võib arendaja selle asemel lisada nupule form="udr" ja panna vormi järele ' +
        '{% udr_form "udr" %}.',
      missingForm: (id) =>
        "See nupp ei tööta, sest selle vorm puudub lehelt. Paluge arendajal panna " +
        `{% udr_form "${id}" %} teistest vormidest väljapoole ja kontrollida, et ühegi teise ` +
        `elemendi id ei oleks "${id}".`,
    },
  };
  const scriptLanguage = document.currentScript?.dataset.language;

  function language() {
    const tag = scriptLanguage || document.documentElement.lang;
    return /^et\b/i.test(tag) ? "et" : "en";
  }

  function texts() {
    return TEXTS[language()];
  }

  // Call `update` once the page has loaded, and again whenever elements are added or removed.
  function onEveryChange(update) {
    function start() {
      update();
      new MutationObserver(update).observe(document, { childList: true, subtree: true });
    }
    if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", start);
    else start();
  }

  // Add a listener that runs before the host's listeners, so that they cannot hide the event from it.
  function listenFirst(type, listener) {
    window.addEventListener(type, listener, { capture: true });
  }

  // Cancel an event, and hide it from the host's listeners, which might submit a form themselves.
  function cancel(event) {
    event.preventDefault();
    event.stopPropagation();
  }

  const SUBMIT_BUTTON = "button:not([type=button], [type=reset]), [type=submit]";

  function clickedButton(event) {
    return event.target.closest?.(SUBMIT_BUTTON);
  }

  // ---- 1. The patient of the pressed button ----
  //
  // The signed reference, which identifies the patient, is in a hidden field or in the button's value.
  // The host's scripts can interfere with both. A script that restores form drafts can overwrite the
  // hidden field. A script that prevents double submits can disable the button or call `form.submit()`,
  // and the browser then leaves out the button's value. This section therefore sets the reference at
  // the last moment, in the `formdata` event.

  const lastPresses = new WeakMap(); // For each form, the last button pressed and its reference.

  function notePress(button) {
    if (!button?.form?.matches("[data-udr-form]")) return;
    // A button with `form=` shares its form with others, and carries its own reference. Buttons
    // rendered by release 1.3 have no `data-udr-reference`, so their value is used instead.
    const isShared = button.name === "reference";
    const reference = isShared ? (button.dataset.udrReference ?? button.value) : null;
    lastPresses.set(button.form, { button, reference });
  }

  listenFirst("click", (event) => notePress(clickedButton(event)));

  // `form.requestSubmit(button)` submits without a click.
  listenFirst("submit", (event) => notePress(event.submitter));

  listenFirst("formdata", ({ target: form, formData }) => {
    if (!form.matches("[data-udr-form]")) return;
    const press = lastPresses.get(form);
    const copy = form.querySelector("[data-udr-reference]:not(button[name])");
    const reference = press?.reference ?? copy?.dataset.udrReference;
    if (reference) formData.set("reference", reference);
    // The server set `back` to the URL that drew the tag. With htmx, that URL may return only a part
    // of the page, so the page's own URL is sent instead.
    formData.set("back", location.pathname + location.search);
    // `form.submit()` fires no submit event, so the press is noted here. Otherwise `udr:return` would
    // not fire when the user comes back.
    if (press && lastLaunch?.source !== press.button) {
      lastLaunch = { source: press.button, time: -Infinity };
    }
  });

  // ---- 2. A button that has no form to submit ----

  // Return whether a control belongs to one of the app's forms. The action is checked too, because
  // an overridden template may lack `data-udr-form`.
  function canBook(control) {
    return control.form?.matches('[data-udr-form], [action$="/launch/"]');
  }

  function showMistake(button, message) {
    if (button.nextElementSibling?.matches("[data-udr-mistake]")) return;
    const note = document.createElement("span");
    note.className = "udr-reason";
    note.dataset.udrMistake = "";
    note.setAttribute("role", "alert");
    note.textContent = ` ${message}`;
    button.after(note);
    console.error(`udr_integration: ${message}`, button);
  }

  // Show an error beside each button that was put inside the host's form by mistake. The browser ignores
  // the button's own form there. If the host has overridden the template, the button and its fields may
  // have become part of the host's form, so this function also detaches them from that form.
  function reportTagsInsideForms() {
    for (const field of document.querySelectorAll("input[type=hidden][data-udr-reference]")) {
      if (canBook(field)) continue;
      const controls = [...field.parentElement.querySelectorAll("input, select, button, .udr-button")];
      for (const control of controls.slice(controls.indexOf(field))) {
        control.setAttribute("form", "");
        if (control.matches(`${SUBMIT_BUTTON}, .udr-button`)) {
          showMistake(control, texts().insideForm);
          control.dataset.udrReference = ""; // This makes the click listener below cancel a press.
          break;
        }
      }
      field.remove();
    }
  }

  // Remove the `form` attribute from controls that are inside the app's form and so do not need it.
  // If a script later copied the form or changed its id, the attribute would point to the wrong form.
  function removeNeedlessFormIds() {
    for (const control of document.querySelectorAll("[data-udr-form] [form^=udr-]:not(button[name])")) {
      control.removeAttribute("form");
    }
  }

  onEveryChange(() => {
    removeNeedlessFormIds();
    reportTagsInsideForms();
  });

  // A button's `{% udr_form %}` may be added to the page later, so a missing form is reported only
  // when the button is clicked.
  listenFirst("click", (event) => {
    const button = clickedButton(event);
    if (!button?.matches("[data-udr-reference], .udr-button[name=reference]")) return;
    if (canBook(button)) return;
    cancel(event);
    const isShared = button.name === "reference";
    showMistake(button, isShared ? texts().missingForm(button.getAttribute("form")) : texts().insideForm);
  });

  // ---- 3. One tab for a double click ----

  const DOUBLE_CLICK_MS = 2000;
  let lastLaunch = null; // The element that was last pressed on this page, and the time.

  function isDoubleClick(source) {
    if (source === document) return false; // A script called `udr.open` without a click.
    return lastLaunch?.source === source && performance.now() - lastLaunch.time < DOUBLE_CLICK_MS;
  }

  function noteLaunch(source) {
    lastLaunch = { source, time: performance.now() };
  }

  function allowNextPress() {
    if (lastLaunch) lastLaunch.time = -Infinity;
  }

  // If the user has changed a field, a quick second press is deliberate.
  document.addEventListener("change", allowNextPress);

  // ---- 4. The new tab ----

  // Append an element with this text. The text is never parsed as HTML, as it may come from a server.
  function addElement(parent, tag, text = "") {
    const element = parent.ownerDocument.createElement(tag);
    element.textContent = text;
    parent.append(element);
    return element;
  }

  // Clear the tab and return its new main element. The style is set through the DOM, because a
  // Content-Security-Policy may forbid a style element.
  function startPage(tab, title) {
    const page = tab.document;
    page.documentElement.lang = language();
    page.head.replaceChildren();
    page.body.replaceChildren();
    page.title = title;
    const viewport = addElement(page.head, "meta");
    viewport.name = "viewport";
    viewport.content = "width=device-width, initial-scale=1";
    const main = addElement(page.body, "main");
    main.style.cssText = "max-width: 40rem; margin: 4rem auto; font: 1.15rem/1.5 system-ui, sans-serif";
    return main;
  }

  function openWaitingTab(name) {
    const tab = window.open("", name);
    if (!tab) return null;
    const main = startPage(tab, texts().opening);
    addElement(main, "p", texts().opening).setAttribute("role", "status");
    return tab;
  }

  // Open a tab with a waiting message, and make that tab the form's target. With a plain
  // `target="_blank"`, the new tab would stay blank until the server answers.
  function submitToWaitingTab(form, event) {
    const name = `udr-${Math.random()}`;
    const tab = openWaitingTab(name);
    if (!tab) return;
    const target = form.target;
    const rel = form.getAttribute("rel") ?? "";
    form.target = name;
    form.setAttribute("rel", ""); // With noopener, the browser would not find the tab by its name.
    // Restore the form after the browser has sent it.
    setTimeout(() => {
      form.target = target;
      form.setAttribute("rel", rel);
      tab.opener = null;
      if (event.defaultPrevented) tab.close();
    });
  }

  const sameTabNote = document.createElement("span");
  sameTabNote.className = "udr-reason";
  sameTabNote.setAttribute("role", "status");

  // With Ctrl or Shift held, the browser opens a tab itself. Only the click event reports those keys.
  let isModifierHeld = false;
  listenFirst("click", (event) => {
    isModifierHeld = event.ctrlKey || event.metaKey || event.shiftKey;
  });

  // This listener runs last, so that it can see whether the host's listeners cancelled the event.
  window.addEventListener("submit", (event) => {
    const form = event.target;
    if (!form.matches("[data-udr-form]") || event.defaultPrevented) return;
    const source = event.submitter || form;
    if (isDoubleClick(source)) {
      event.preventDefault();
      return;
    }
    noteLaunch(source);
    if (isModifierHeld) return;

    const target = event.submitter?.formTarget || form.target;
    if (target === "_blank") {
      submitToWaitingTab(form, event);
    } else {
      // Record now that the user is leaving, because Firefox can lose what is stored during `pagehide`.
      leaveMark();
      source.after(sameTabNote);
      sameTabNote.textContent = ` ${texts().opening}`;
    }
  });

  // ---- 5. udr.open ----

  // Open a new tab and call the host's `fetchResult`. If its result has a login URL, open that URL in the
  // tab. Otherwise show the result's error message there. Return a promise of `{ok, message}`, where
  // `message` is the error message, if any.
  async function open(fetchResult) {
    const pressed = window.event?.target;
    const source = pressed instanceof Element ? pressed : document;
    if (isDoubleClick(source)) return { ok: false, message: "" };
    noteLaunch(source);

    // A pop-up blocker allows a new tab only during the click, so the tab is opened before waiting.
    const tab = openWaitingTab("_blank");
    if (!tab) {
      alert(texts().blocked);
      return { ok: false, message: texts().blocked };
    }
    tab.opener = null;

    const clinicsPage = location.href;
    const result = await askHost(fetchResult);
    if (hasPortalUrl(result)) {
      if (tab.closed) return { ok: false, message: "" };
      goToPortal(tab, result.url);
      return { ok: true, message: "" };
    }
    if (!tab.closed) showRefusal(tab, result, clinicsPage);
    return { ok: false, message: String(result.message) };
  }
  window.udr = { open };

  // Call the host's function, and return a result that has either the portal's URL or a message.
  async function askHost(fetchResult) {
    try {
      const answer = await fetchResult();
      const result = answer instanceof Response ? await readResponse(answer) : answer;
      if (hasPortalUrl(result) || result?.message) return result;
    } catch (error) {
      console.error(error);
    }
    // The host may have answered with a sign-in page or a CSRF error. Pressing again would not help
    // then, so the user is advised to open the clinic's page again.
    return { message: texts().noAnswer, advice: texts().noAnswerAdvice };
  }

  async function readResponse(response) {
    const isJson = response.headers.get("Content-Type")?.includes("json");
    // If the user is signed out, an API answers 401, and `login_required` redirects to an HTML page.
    if (response.status === 401 || (response.redirected && !isJson)) {
      return { message: texts().signedOut, advice: texts().signedOutAdvice, isSignedOut: true };
    }
    return isJson ? response.json() : null;
  }

  function hasPortalUrl(result) {
    return /^https?:\/\//i.test(result?.url ?? "");
  }

  // Navigate by clicking a link, because a link can leave out the referrer.
  function goToPortal(tab, url) {
    const link = addElement(tab.document.body, "a");
    link.href = url;
    link.rel = "noreferrer";
    link.click();
  }

  // Show the refusal in the tab, with the same content as error.html.
  function showRefusal(tab, result, clinicsPage) {
    const main = startPage(tab, texts().notOpened);
    addElement(main, "h1", texts().notOpened).style.fontSize = "1.5rem";

    const refusal = addElement(main, "div");
    refusal.setAttribute("role", "alert");
    addElement(refusal, "p", result.message);
    if (result.advice) addElement(refusal, "p", result.advice);
    if (result.error_code) {
      refusal.dataset.udrError = result.error_code;
      const details = addElement(refusal, "dl");
      addDetail(details, texts().errorCode, result.error_code);
      if (result.message_id) addDetail(details, texts().reference, result.message_id);
    }

    // If the session has ended, this link leads through the host's sign-in and back to the page.
    const label = result.isSignedOut ? texts().signIn : texts().back;
    addElement(addElement(main, "p"), "a", label).href = clinicsPage;
  }

  function addDetail(list, name, value) {
    addElement(list, "dt", name);
    addElement(addElement(list, "dd"), "code", value);
  }

  // ---- 6. The service finder ----
  //
  // The finder is a text field that narrows the options of the ordinary list of services. All of its
  // state is kept in the DOM, so that it still works in a copy of the page that htmx or Turbo restores.

  const SERVICE_CODE = /^[A-Z]{2,5}[0-9]{2,5}$/; // This must match digiregistratuur/codes.py.
  const MOST_ROWS = 8;

  function showFinders() {
    for (const template of document.querySelectorAll("template[data-udr-finder]")) {
      // After Vue has rendered a template element, its contents are in `childNodes` and not in `content`.
      template.replaceWith(template.content, ...template.childNodes);
    }
    removeUnusableFinders();
  }

  onEveryChange(showFinders);

  // Libraries such as Tom Select hide the list and draw a control of their own. That control
  // would not show what the finder selects, and it has its own search, so the finder is removed.
  function removeUnusableFinders() {
    for (const finder of document.querySelectorAll("[data-udr-find]")) {
      const picker = pickerOf(finder.form);
      if (picker && !isListReplaced(picker)) continue;
      const field = finder.parentElement;
      for (const part of [...finder.labels, picker?.status, finder]) part?.remove();
      if (field.matches(".udr-field") && !field.querySelector("input, select")) field.remove();
    }
  }

  // Return whether a library has hidden the list or taken it out of the tab order. The list is compared
  // with the finder, because something else, such as a dialog, may make both of them unreachable.
  function isListReplaced({ finder, list }) {
    const isSkippedByTab = finder.tabIndex >= 0 && list.tabIndex < 0;
    const isHidden = finder.offsetWidth > 0 && list.offsetWidth <= 2;
    return isSkippedByTab || isHidden;
  }

  // Return the finder, the list and the status line of a form, or null if the form has no finder.
  function pickerOf(form) {
    const finder = form?.querySelector("[data-udr-find]");
    if (!finder) return null;
    return {
      finder,
      list: form.elements.service_code,
      status: finder.parentElement.querySelector("[role=status]"),
    };
  }

  // Return a copy of all the list's options. Searching removes options from the list, so the first
  // call saves them all in a hidden datalist. A template element is not used, because Vue empties it.
  function allOptionsOf(list) {
    let store = list.form.querySelector("datalist[data-udr-services]");
    if (!store) {
      store = list.form.appendChild(document.createElement("datalist"));
      store.dataset.udrServices = "";
      for (const option of list.options) store.append(option.cloneNode(true));
    }
    return [...store.cloneNode(true).children];
  }

  // Return the text's words in upper case, without accents or punctuation.
  function wordsOf(text) {
    return text.normalize("NFD").replace(/[\p{M}\p{Cf}]/gu, "").toUpperCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  }

  // Match the typed text against the options, and return:
  //
  //   listed:  the options that the text could mean;
  //   offered: the `listed` options, plus a new option if the text has a valid code that is not listed;
  //   settled: the option that the text certainly means, or null.
  //
  // Pasted text often has both a code and a name. If they belong to different services, the user
  // has to choose.
  function findServices(typed, options) {
    const words = wordsOf(typed);
    const joined = words.join(""); // A code may have been typed with a space in it.
    const codes = new Set(options.map((option) => option.value));
    const nameIn = (all) => all.filter((word) => !codes.has(word)).join(" ");
    const name = nameIn(words);
    const both = []; // The text has the option's code and its full name.
    const either = []; // The text has the option's code or its full name.
    const partial = []; // Every typed word occurs somewhere in the option.
    const insideAWord = new Set(); // "uroloog" lists "neuroloogi", but must not select it.
    for (const option of options) {
      const label = wordsOf(option.text); // An option's text is "name (code)".
      const hasCode = option.value === joined || words.includes(option.value);
      const hasName = name !== "" && name === nameIn(label);
      if (hasCode && hasName) both.push(option);
      else if (hasCode || hasName) either.push(option);
      else if (words.every((word) => label.some((each) => each.includes(word)))) {
        partial.push(option);
        if (!words.every((word) => label.some((each) => each.startsWith(word)))) insideAWord.add(option);
      }
    }
    const exact = both.length > 0 ? both : either;
    const listed = [...exact, ...partial];
    const offered = [...listed];
    // A word in a name can look like a code, as COVID19 does. So if any service matches the
    // typed text, a new code is offered only when that code is the whole text.
    const code = (listed.length > 0 ? [joined] : [...words, joined]).find((each) => SERVICE_CODE.test(each));
    if (exact.length === 0 && code) offered.push(new Option(texts().notListed(code), code));
    const likeliest = exact.length > 0 ? exact : offered;
    const isCertain = likeliest.length === 1 && !insideAWord.has(likeliest[0]);
    return { listed, offered, settled: isCertain ? likeliest[0] : null };
  }

  function narrow({ finder, list, status }) {
    const [blank, ...options] = allOptionsOf(list);
    delete list.dataset.udrPicked;
    if (!finder.value.trim()) {
      if (!list.hasAttribute("size")) return; // The list was not narrowed, so its choice is kept.
      list.replaceChildren(blank, ...options);
      list.removeAttribute("size");
      list.value = "";
      status.textContent = "";
      return;
    }
    const { listed, offered, settled } = findServices(finder.value, options);
    list.replaceChildren(blank, ...offered);
    list.size = Math.min(Math.max(list.length, 2), MOST_ROWS); // A size of 1 would make a drop-down.
    list.value = settled ? settled.value : "";
    status.textContent = `${status.dataset.label}: ${listed.length}`;
  }

  // Return whether the user has typed a search, but has chosen neither a service nor the blank option.
  function isUnsettled({ finder, list }) {
    return finder.value.trim() !== "" && list.value === "" && !("udrPicked" in list.dataset);
  }

  function askForChoice({ list, status }) {
    status.textContent = texts().chooseService;
    list.focus();
  }

  document.addEventListener("input", (event) => {
    if (!event.target.matches("[data-udr-find]")) return;
    removeUnusableFinders(); // A library can hide the list without adding or removing an element.
    const picker = pickerOf(event.target.form);
    if (picker) narrow(picker);
  });

  // Note that the user has chosen an option. Clicks count too, because the blank option is already
  // selected and fires no change event.
  function notePick(event) {
    const list = event.type === "click" ? event.target.closest?.("option")?.parentElement : event.target;
    const picker = pickerOf(list?.form);
    if (!picker || list !== picker.list) return;
    list.dataset.udrPicked = "";
    if (picker.status.textContent === texts().chooseService) picker.status.textContent = "";
  }
  document.addEventListener("change", notePick);
  document.addEventListener("click", notePick);

  // In some browsers, Enter in a list submits the form. Here it only moves the focus forward.
  document.addEventListener("keydown", (event) => {
    const field = event.target;
    if (!field.form?.matches("[data-udr-form]")) return;
    const picker = pickerOf(field.form);
    if (field === picker?.finder && ["Enter", "ArrowDown"].includes(event.key)) {
      event.preventDefault();
      picker.list.focus();
    } else if (field === picker?.finder && event.key === "Escape" && field.value) {
      event.preventDefault(); // Not every browser clears the field by itself.
      field.value = "";
      narrow(picker);
    } else if (field.matches("select") && event.key === "Enter") {
      event.preventDefault();
      if (picker && isUnsettled(picker)) {
        askForChoice(picker);
      } else if (field.value) {
        field.form.querySelector(SUBMIT_BUTTON)?.focus();
      }
    }
  });

  function requireChoice(event, form) {
    const picker = pickerOf(form);
    if (picker && isUnsettled(picker)) {
      cancel(event);
      askForChoice(picker);
    }
  }

  // The click is checked too, because a host's click listener may call `form.submit()`.
  listenFirst("click", (event) => requireChoice(event, clickedButton(event)?.form));
  listenFirst("submit", (event) => requireChoice(event, event.target));

  // ---- 7. Coming back ----

  const LEFT_FROM = "udr-left-from";
  let isAway = false; // True if the user has pressed a button and then left this page.

  async function refreshHistory(element) {
    const body = new URLSearchParams({
      reference: element.dataset.reference,
      csrfmiddlewaretoken: element.dataset.csrf,
    });
    const response = await fetch(element.dataset.udrHistory, { method: "POST", body, redirect: "error" });
    if (!response.ok) return;
    const rows = document.createElement("template");
    rows.innerHTML = await response.text();
    // Unchanged rows are not replaced, so that a screen reader does not read them out again.
    if (rows.innerHTML.trim() !== element.innerHTML.trim()) element.replaceChildren(rows.content);
  }

  function announceReturn() {
    isAway = false;
    for (const element of document.querySelectorAll("[data-udr-history]")) {
      refreshHistory(element).catch(() => {}); // If the refresh fails, the old rows stay.
    }
    const target = lastLaunch?.source.isConnected ? lastLaunch.source : document;
    target.dispatchEvent(new CustomEvent("udr:return", { bubbles: true }));
  }

  // After a press, `udr:return` fires every time the user comes back, and not only the first time,
  // because staff go back and forth between the portal and this page.
  function onLeave() {
    isAway = lastLaunch !== null;
  }

  function onComeBack() {
    if (isAway && !document.hidden) announceReturn();
  }

  // Remember in the tab's storage that the user left from this page. With `same_tab`, the Back button
  // may reload the page, which resets this script's variables.
  function leaveMark() {
    try {
      sessionStorage.setItem(LEFT_FROM, location.pathname);
    } catch {
      // The browser does not allow storage, so `udr:return` will not fire if the page is reloaded.
    }
  }

  function takeMark() {
    try {
      const path = sessionStorage.getItem(LEFT_FROM);
      sessionStorage.removeItem(LEFT_FROM);
      return path;
    } catch {
      return null;
    }
  }

  window.addEventListener("blur", onLeave);
  window.addEventListener("focus", onComeBack);
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) onLeave();
    else onComeBack();
  });
  window.addEventListener("pagehide", () => {
    onLeave();
    if (isAway) leaveMark();
  });
  window.addEventListener("pageshow", (event) => {
    const hadLeftFromHere = takeMark() === location.pathname;
    sameTabNote.remove();
    allowNextPress();
    if (event.persisted) onComeBack(); // The browser kept the page and this script's variables.
    else if (hadLeftFromHere) announceReturn();
  });
})();
