// Runs before the page is drawn, so that what needs a script never flashes in or out.
document.documentElement.classList.add("scripted");

// A script may have changed the address since the page came, as the home page's filters do.
addEventListener("click", ({ target }) => {
  const link = target.closest?.('a[href^="/language/"]');
  if (link) link.search = new URLSearchParams({ next: location.pathname + location.search });
});
