// Follows a running comparison, and shows its results when they come.
document.addEventListener("DOMContentLoaded", () => {
  const root = document.querySelector("[data-progress]");

  async function follow() {
    try {
      const { state, percent } = await (await fetch(root.dataset.progress)).json();
      if (state === "done" || state === "failed") return location.assign(location.pathname);
      root.querySelector("[role=progressbar]").setAttribute("aria-valuenow", percent);
      root.querySelector("[role=progressbar] span").style.width = `${percent}%`;
      if (state === "running") root.querySelector("h2").textContent = `Simulating: ${percent}%`;
    } catch {
      // A phone loses its signal now and then, and the next look may work.
    }
    setTimeout(follow, 1000);
  }

  follow();
});
