// When the user comes back from digiregistratuur, refresh the "Last opened" column.
document.addEventListener("udr:return", async () => {
  const response = await fetch(location.href, { redirect: "error" }).catch(() => null);
  if (!response?.ok) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const cell of page.querySelectorAll("[data-opened]")) {
    document.getElementById(cell.id)?.replaceChildren(...cell.childNodes);
  }
});
