"""The pages of survey campaigns."""

from collections import Counter
from collections.abc import Iterable
from statistics import median
from typing import Any

import numpy as np
from django.conf import settings
from django.contrib import admin
from django.core.files.storage import default_storage
from django.db.models import F, QuerySet
from django.http import FileResponse, Http404, HttpRequest

from flagfix.campaigns.models import Campaign
from flagfix.staff.campaigns.form import DATES, REWARDS, STAFF, folded
from flagfix.staff.campaigns.places_form import GRID
from flagfix.staff.campaigns.places_pages import PlacesAdmin, Result
from flagfix.staff.campaigns.surveys_form import SurveyForm
from flagfix.work.places.models import Cycle
from flagfix.work.surveys.budget import asked_in_all, per_period
from flagfix.work.surveys.models import Answer, Survey, SurveyCampaign
from flagfix.work.surveys.setup import save_survey

CHOICE_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#8c510a", "#999933", "#882255", "#44aa99", "#aa4499", "#117733"),
)
LOW_TO_HIGH = ("#fdcc8a", "#fc9a5c", "#e9603d", "#c0261d", "#7f0000")
OTHER = ("An earlier choice", "#57534e")
REWORDED = ("Answered another wording", "#86efac")
PERIODS_SHOWN = 24
BUDGET = ("pacing", "per_period", "total_volunteers", "period_minutes")


class Legend:
    """The colour of each answer: by choice, or for numbers by equal ranges."""

    def __init__(self, survey: Survey, values: list[str]) -> None:
        self._survey = survey
        self._bounds: list[float] = []
        if survey.answer_kind == Survey.Kind.NUMBER:
            self.colours = self._ranges(sorted({float(value) for value in values}))
        elif survey.answer_kind == Survey.Kind.PHOTO:
            self.colours = {"Photo": CHOICE_COLOURS[0]}
        else:
            self.colours = dict(zip(survey.labels, CHOICE_COLOURS, strict=False))
            self.colours.update([OTHER] if set(values) - set(survey.options) else [])

    def colour(self, value: str) -> str:
        if self._survey.answer_kind == Survey.Kind.NUMBER:
            return list(self.colours.values())[int(np.searchsorted(self._bounds, float(value)))]
        return self.colours.get(self._survey.label(value) if value else "Photo", OTHER[1])

    def _ranges(self, numbers: list[float]) -> dict[str, str]:
        """Each range holds as many different answers, so that one wild number does not flatten the rest."""
        parts = [part for part in np.array_split(numbers, len(LOW_TO_HIGH)) if len(part)]
        self._bounds = [part[-1] for part in parts]
        labels = [" to ".join(dict.fromkeys([f"{part[0]:.15g}", f"{part[-1]:.15g}"])) for part in parts]
        shades = np.linspace(0, len(LOW_TO_HIGH) - 1, len(parts)).round().astype(int)
        return {label: LOW_TO_HIGH[shade] for label, shade in zip(labels, shades, strict=True)}


@admin.register(SurveyCampaign)
class SurveyAdmin(PlacesAdmin):
    kind = Campaign.Kind.SURVEY
    icon = "quiz"
    when_empty = "A survey asks one question at many places, and volunteers answer from where they stand."
    form = SurveyForm
    store = staticmethod(save_survey)
    more_columns = ("radius_m", "answer", "photo", "answer_id", "question")
    fieldsets: Any = (
        (None, {"fields": ("name", "question", "answer_kind", "choices")}),
        (None, {"fields": ("places", "radius_m", "open_hours", "repeat_hours")}),
        GRID,
        folded("Budget and whom to ask", *BUDGET, "policy", "options", "wait_minutes"),
        folded("Safeguards", "approve_volunteers", "require_presence"),
        DATES,
        REWARDS,
        STAFF,
    )

    def own_pages(self) -> dict[str, Any]:
        return super().own_pages() | {"photo": self.photo}

    def postings(self, campaign: Campaign) -> QuerySet[Any, Any]:
        answer = {"answer_id": "pk", "value": "value", "photo": "photo", "question": "question"}
        return (
            super()
            .postings(campaign)
            .annotate(**{name: F(f"task__answers__{to}") for name, to in answer.items()})
        )

    def results(self, campaign: Campaign, postings: list[Any]) -> list[Result]:
        survey = campaign.survey
        question = _wording(survey, postings)
        legend = Legend(survey, [each.value for each in postings if each.question == question])
        results = []
        for each in postings:
            result = Result.of(each)._replace(radius_m=each.place.radius_m or survey.radius_m)
            if each.answer_id:
                words, photo = survey.label(each.value) or "Photo", self._photo_url(campaign, each)
                if each.question == question:
                    result = result._replace(words=words, colour=legend.colour(each.value), photo=photo)
                else:
                    words = f"{words}, to “{each.question}”"
                    result = result._replace(words=words, colour=REWORDED[1], photo=photo)
            results.append(result)
        return results

    def summary(self, campaign: Campaign, cycle: Cycle, results: list[Result]) -> dict[str, Any]:
        survey = campaign.survey
        answered = [result.posting for result in results if result.posting.answer_id]
        question = _wording(survey, answered)
        answers = {each.answer_id: each for each in answered}.values()
        values = [each.value for each in answers if each.question == question]
        others = Counter(each.question for each in answers if each.question != question)
        periods = list(cycle.periods.filter(asked__gt=0))
        figures: list[tuple[object, str]] = [
            (sum(period.asked for period in periods), "asked"),
            (len(answers), "answered"),
            (f"{len(answered) / len(answers):.1f}" if answers else "–", "places per answer"),
        ]
        if values and survey.answer_kind == Survey.Kind.NUMBER:
            figures.append((f"{median(map(float, values)):.6g}", "median answer"))
        most = max((period.asked for period in periods), default=1)
        return {
            "question": question,
            "present_question": survey.question,
            "other_wordings": others.most_common(),
            "legend": Legend(survey, values).colours | dict([REWORDED] if others else []),
            "figures": figures,
            "budget": _budget_in_words(survey),
            "periods": [(each, 100 * each.asked // most) for each in periods[-PERIODS_SHOWN:]],
        }

    def more_cells(self, campaign: Campaign, posting: Any) -> Iterable[object]:
        survey, photo = campaign.survey, self._photo_url(campaign, posting)
        is_number = posting.value and survey.answer_kind == Survey.Kind.NUMBER
        answer = float(posting.value) if is_number else posting.value or None
        radius_m = posting.place.radius_m or survey.radius_m
        question = posting.question or survey.question
        return radius_m, answer, settings.SITE_URL + photo if photo else None, posting.answer_id, question

    def photo(self, request: HttpRequest, campaign: Campaign) -> FileResponse:
        wanted = request.GET.get("answer", "")
        answers = Answer.objects.filter(survey=campaign.pk).exclude(photo="")
        answer = answers.filter(pk=int(wanted)).first() if wanted.isdecimal() and len(wanted) < 19 else None
        if answer is None or not default_storage.exists(answer.photo):
            raise Http404
        return FileResponse(default_storage.open(answer.photo), content_type="image/jpeg")

    def _photo_url(self, campaign: Campaign, posting: Any) -> str:
        return f"{self.url('photo', campaign.pk)}?answer={posting.answer_id}" if posting.photo else ""


def _wording(survey: Survey, postings: list[Any]) -> str:
    """The one that a cycle's results are counted under: that of its newest answer."""
    answered = [each for each in postings if each.answer_id]
    return max(answered, key=lambda each: each.answer_id).question if answered else survey.question


def _budget_in_words(survey: Survey) -> str:
    if survey.pacing == Survey.Pacing.FIXED:
        return f"Up to {per_period(survey):,} volunteers are asked every {survey.period_minutes:,} min."
    return (
        f"{asked_in_all(survey):,} of the campaign's {survey.total_volunteers:,} volunteers have been asked."
    )
