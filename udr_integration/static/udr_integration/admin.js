// Submits the next step of a verification. Without JavaScript, the auditor presses Continue.
document.querySelector("[data-udr-continue]")?.submit();
