// Shows only what bears on the choices made: see `CampaignForm.show_when` and `OptionsWidget`.
document.addEventListener("DOMContentLoaded", () => {
  const form = document.querySelector("[name=policy]")?.form;
  if (!form) return;

  function holds(rule) {
    const [name, values] = rule.split("=");
    const value = form.elements[name]?.value.trim();
    return values === undefined ? Boolean(value) : values.split(" ").includes(value);
  }

  function update() {
    for (const group of form.querySelectorAll("[data-policy]")) {
      group.hidden = group.dataset.policy !== form.elements.policy.value;
    }
    for (const input of form.querySelectorAll("[data-when]")) {
      const row = input.closest(".form-row");
      const isWanted = input.dataset.when.split(";").every(holds) || row.querySelector(".errorlist");
      row.classList.toggle("ff-gone", !isWanted);
    }
  }

  form.addEventListener("input", update);
  update();
  // The form is long, and a field's fault may lie screens below the theme's “correct the errors”.
  addEventListener("load", () => form.querySelector(".errorlist")?.scrollIntoView({ block: "center" }));
});
