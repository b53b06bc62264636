// Fill in the four subsystem fields as soon as an ID is pasted. A field that the admin has typed
// into is left alone, because the server reports the difference when the form is saved.
document.addEventListener("DOMContentLoaded", () => {
  const form = document.getElementById("xroadconfiguration_form");
  const pasted = form?.elements.subsystem_id;
  if (!pasted) return;
  const fields = ["instance", "member_class", "member_code", "subsystem_code"].map((name) => form.elements[name]);
  const typed = new Set();

  // Return the four parts of the ID, or null. This follows `parse_subsystem` on the server.
  function parts() {
    const whole = pasted.value.replace(/\p{Cf}/gu, "").trim().replace(/^'(.*)'$|^\((.*)\)$/, "$1$2");
    const found = whole.replace(/^["“”„<>[\]:/]+|["“”„<>[\]:/]+$/g, "").split(/[:/]/).map((part) => part.trim());
    if (/^(SUBSYSTEM|MEMBER)$/i.test(found[0])) found.shift();
    return found.length === 4 ? found : null;
  }

  form.addEventListener("input", ({ target }) => {
    if (target !== pasted) return typed.add(target);
    parts()?.forEach((part, index) => {
      const field = fields[index];
      if (!field || (typed.has(field) && field.value.trim())) return;
      field.value = part;
      typed.delete(field);
    });
  });
  form.addEventListener("formdata", ({ formData }) => {
    if (parts()) formData.set("parts_filled", "1");
  });
});

// Ignore the second click of a double click on Save. The server also refuses a duplicate, but under
// repeatable read isolation it cannot see one that is being saved at the same moment.
document.addEventListener("click", (event) => {
  const form = event.target.closest("[type=submit]")?.form;
  if (event.detail > 1 && form?.id === "xroadconfiguration_form") event.preventDefault();
});

// The buttons above a configuration's form leave the page. If the form has unsaved edits, ask the
// admin to save first.
document.addEventListener("DOMContentLoaded", () => {
  const panel = document.querySelector("[data-udr-panel]");
  const form = document.getElementById("xroadconfiguration_form");
  if (!panel || !form) return;
  const hasErrors = "udrUnsaved" in panel.dataset;
  let question = null;

  // The panel may fill the window, which would push the form's errors out of sight.
  if (hasErrors) form.scrollIntoView();

  function isEdited(field) {
    if (field.type === "checkbox") return field.checked !== field.defaultChecked;
    if (field.type === "file") return field.files.length > 0;
    return field.value !== field.defaultValue;
  }

  function hasUnsavedEdits() {
    // A form that came back with errors holds edits from the start.
    if (hasErrors) return true;
    return [...form.querySelectorAll("input, textarea")].some(isEdited);
  }

  // The name of the button that submits the form tells Django what comes after saving.
  function save(buttonName) {
    const button = document.createElement("input");
    button.type = "submit";
    button.name = buttonName;
    button.hidden = true;
    form.append(button);
    button.click();
  }

  function askToSave() {
    if (!question) {
      question = panel.querySelector("template").content.firstElementChild.cloneNode(true);
      for (const button of question.querySelectorAll("button")) {
        button.addEventListener("click", () => save(button.name));
      }
      panel.querySelector(".udr-main")?.classList.replace("udr-main", "udr-secondary");
      panel.append(question);
    }
    question.focus();
    question.scrollIntoView({ block: "center" }); // A theme's fixed bar may cover the window's edge.
  }

  // A download does not reload the page, so move the highlight to the check button here.
  const download = panel.querySelector("a.udr-main");
  download?.addEventListener("click", () => {
    download.classList.replace("udr-main", "udr-secondary");
    panel.querySelector("[data-udr-check]").classList.replace("udr-secondary", "udr-main");
  });

  for (const buttonForm of panel.querySelectorAll("form")) {
    buttonForm.removeAttribute("target");
    buttonForm.addEventListener("submit", (event) => {
      if (hasUnsavedEdits()) {
        event.preventDefault();
        askToSave();
      }
    });
  }
});
