"""The form of a survey campaign."""

from typing import Any

from django import forms
from unfold import widgets

from flagfix.staff.campaigns.places_form import PlacesForm
from flagfix.staff.fields import WordsField, number_field
from flagfix.work.places.models import LARGEST_RADIUS_M, MOST_HOURS, SMALLEST_RADIUS_M
from flagfix.work.surveys.models import Answer, Survey

MOST_CHOICES = 12
LONGEST_CHOICE = 60
USUAL_PER_PERIOD = 10
TOTALS = [pacing for pacing in Survey.Pacing.values if pacing != Survey.Pacing.FIXED]


class SurveyForm(PlacesForm):
    hidden_options = ("budget", "max_entropy", "period_hours")
    settings_model = Survey
    settings_fields = (
        *("question", "answer_kind", "choices", "radius_m"),
        *("period_minutes", "pacing", "total_volunteers"),
    )

    question = WordsField(
        max_length=200,
        help_text="Something that can be told from the street, such as: Is the road flooded? "
        "If you reword it, earlier answers keep the wording that they were given to.",
    )
    answer_kind = forms.ChoiceField(
        label="The answer is", choices=Survey.Kind.choices, widget=widgets.UnfoldAdminSelectWidget
    )
    choices = WordsField(rows=4, required=False, help_text="One a line.")
    radius_m = number_field(
        "Radius (m)",
        SMALLEST_RADIUS_M,
        LARGEST_RADIUS_M,
        "Whoever stands this close to a place can answer for it.",
        initial=500,
    )
    open_hours = number_field(
        "Hours to answer", 1, MOST_HOURS, "A place with no answer by then is missed.", initial=24
    )
    period_minutes = number_field(
        "Minutes in a period", 1, 10_080, "The budget is spent period by period.", initial=60
    )
    pacing = forms.ChoiceField(
        label="The budget is", choices=Survey.Pacing.choices, widget=widgets.UnfoldAdminSelectWidget
    )
    per_period = number_field("Volunteers asked in a period", 0, 1_000_000, required=False)
    total_volunteers = number_field(
        "Volunteers asked in all", 1, 1_000_000, "Over the whole campaign.", required=False
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["per_period"] = self.instance.options.get("budget", USUAL_PER_PERIOD)
        self.fields["places"].widget.has_circles = True
        self.show_when("choices", "answer_kind", [Survey.Kind.CHOICE])
        self.show_when("per_period", "pacing", [Survey.Pacing.FIXED])
        self.show_when("total_volunteers", "pacing", TOTALS)

    def clean_question(self) -> str:
        return " ".join(self.cleaned_data["question"].split())

    def clean_answer_kind(self) -> str:
        kind = self.cleaned_data["answer_kind"]
        has_answers = self.instance.pk and Answer.objects.filter(survey=self.instance.pk).exists()
        if has_answers and kind != self.initial["answer_kind"]:
            raise forms.ValidationError("It has answers of another kind already. Start a new survey.")
        return kind

    def clean_choices(self) -> str:
        lines = [" ".join(line.split()) for line in self.cleaned_data["choices"].splitlines() if line.strip()]
        if self.cleaned_data.get("answer_kind") != Survey.Kind.CHOICE:
            return ""
        if not 2 <= len(lines) <= MOST_CHOICES:
            raise forms.ValidationError(f"Give 2 to {MOST_CHOICES} choices, one a line.")
        if len({line.casefold() for line in lines}) < len(lines):
            raise forms.ValidationError("Two of the choices are the same.")
        if max(map(len, lines)) > LONGEST_CHOICE:
            raise forms.ValidationError(
                f"A choice is a button, so keep it within {LONGEST_CHOICE} characters."
            )
        return "\n".join(lines)

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if data.get("pacing") in TOTALS:
            self._check_total(data)
        elif data.get("per_period", 0) is None:
            self.add_error("per_period", "Say how many may be asked in a period.")
        if "options" in data and data.get("per_period") is not None:
            data["options"] |= {"budget": data["per_period"]}
        return data

    def _check_total(self, data: dict[str, Any]) -> None:
        if data.get("total_volunteers", 0) is None:
            self.add_error("total_volunteers", "Say how many may be asked in all.")
        if data.get("repeat_hours") and data.get("ends_on", "") is None:
            self.add_error(
                "ends_on", "A total can only be spread over a repeating survey that has a last day."
            )
        if data["pacing"] == Survey.Pacing.WORKLOAD and data.get("repeat_hours", 0) is None:
            self.add_error("pacing", "Only a repeating survey has a last cycle to follow.")
