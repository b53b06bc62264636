// Booking as a JavaScript front end does it: our own API view, and udr.open.
const form = document.getElementById("quick");

form.addEventListener("submit", (event) => {
  event.preventDefault();
  udr.open(() => fetch(form.action, { method: "POST", body: new FormData(form) }));
});
