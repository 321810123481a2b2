// Runs before the page is drawn, so that what needs a script never flashes in or out.
document.documentElement.classList.add("scripted");
