// Booking as a JavaScript front end does it: our own API view, and udr.open.
const form = document.getElementById("quick");

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const body = new FormData(form);
  body.set("shown_code", form.elements.patient.selectedOptions[0].dataset.code);
  udr.open(() => fetch(form.action, { method: "POST", body }));
});
