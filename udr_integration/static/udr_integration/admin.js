// Takes the next step of a verification. Without this, the auditor presses the button.
document.querySelector("[data-udr-continue]")?.submit();
