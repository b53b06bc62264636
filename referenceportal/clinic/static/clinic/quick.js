// This page books as a JavaScript front end would: it calls the portal's API view through udr.open.
const form = document.getElementById("quick");
const list = form.elements.patient;
const search = document.getElementById("quick-search");
const found = document.getElementById("found");
let timer;

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const body = new FormData(form);
  // The server refuses to book if the patient no longer has the code that this page shows.
  body.set("shown_code", list.selectedOptions[0].dataset.code);
  udr.open(() => fetch(form.action, { method: "POST", body }));
});

// Fill the list with the patients who match the search. The server does the matching.
async function showMatches() {
  const body = new FormData(search);
  const options = { method: "POST", body, redirect: "error" };
  const response = await fetch(search.action, options).catch(() => null);
  // An ordinary submit shows what went wrong, such as the end of the session.
  if (!response?.ok) return search.submit();
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (body.get("q") !== search.elements.q.value) return; // The user has typed more since.
  list.innerHTML = page.getElementById(list.id).innerHTML;
  found.textContent = page.getElementById(found.id).textContent;
}

search.addEventListener("input", () => {
  // Empty the list at once, so that the previous patient cannot be opened during the search.
  list.length = 1;
  clearTimeout(timer);
  timer = setTimeout(showMatches, 200);
});

// Enter moves to the list and does not book, so that the user first sees who was found.
search.addEventListener("submit", (event) => {
  event.preventDefault();
  list.focus();
});
