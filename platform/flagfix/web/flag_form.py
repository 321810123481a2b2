"""The flag form: what it asks, and what it refuses before anything is stored."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from flagfix.campaigns.answers import clean_answer, option_label
from flagfix.campaigns.coverage import campaign_for
from flagfix.campaigns.models import Category, Question
from flagfix.core.problems.duplicates import likely_duplicates
from flagfix.core.problems.models import LONGEST_DESCRIPTION, Problem
from flagfix.geo.coordinates import is_on_earth
from flagfix.geo.map_links import Spot
from flagfix.lib.errors import Refused
from flagfix.web.fields import NewsAddressField, PlaceField, WordsField
from flagfix.web.templatetags.pages import degrees

MOST_DUPLICATES = 3
NEW = "new"


class FlagForm(forms.Form):
    """Its page also sends back what it showed: `seen`, the pin, and `asked`, what `same` was asked about.

    A script that sends neither is taken at its word.
    """

    place = PlaceField(
        label=_("Coordinates or a map link"),
        help_text=_("Leave it empty to use the place where your photo was taken."),
        error_messages={"required": _("Say where it is: choose a spot on the map, or give its coordinates.")},
    )
    address = WordsField(label=_("Street or landmark (optional)"), required=False, max_length=300)
    category = forms.ChoiceField(
        error_messages=dict.fromkeys(["required", "invalid_choice"], _("Choose what kind of problem it is."))
    )
    description = WordsField(
        label=_("Tell us more (optional)"),
        help_text=_("This will be public, so leave out names and phone numbers."),
        required=False,
        max_length=LONGEST_DESCRIPTION,
        widget=forms.Textarea(attrs={"rows": 3, "dir": "auto"}),
    )
    email = NewsAddressField()
    #: The id of the nearby problem that this one repeats, or NEW.
    same = forms.CharField(required=False)
    #: The key of the photo that gave the place, if one did.
    placed_by = forms.CharField(required=False, widget=forms.HiddenInput)
    #: Differs with each blank form, so that sending one form twice can be told from sending two.
    key = forms.CharField(required=False, widget=forms.HiddenInput)

    # A category's questions are only required when it is chosen, which a browser cannot know.
    use_required_attribute = False

    def __init__(self, data: QueryDict | None = None, *, is_correction: bool = False, **options: Any) -> None:
        super().__init__(data, **options)
        #: The flag has been taken already, with this place and category.
        self.is_correction = is_correction
        self.is_new = False
        active = Category.objects.filter(active=True).prefetch_related("questions")
        self.categories = {category.slug: category for category in active}
        self.duplicates: list[Problem] = []
        self.same_as: Problem | None = None
        self.answers: dict[str, str] = {}
        choice: Any = self.fields["category"]
        choice.choices = [(slug, slug) for slug in self.categories]
        for category in active:
            for question in category.questions.all():
                self.fields[_name(question)] = _field(question)

    @property
    def questions(self) -> list[tuple[Category, list[forms.BoundField]]]:
        return [
            (category, [self[_name(question)] for question in category.questions.all()])
            for category in self.categories.values()
            if category.questions.all()
        ]

    @cached_property
    def pin(self) -> Spot | None:
        """Where the place is, for showing. The form may be unbound."""
        try:
            spot = self.fields["place"].to_python(self["place"].value())
        except forms.ValidationError:
            return None
        return spot if spot and is_on_earth(spot.lat, spot.lon) else None

    @property
    def at(self) -> str:
        """Adding zero turns -0 into 0, as the page's script does."""
        return degrees(round(each, 6) + 0.0 for each in self.pin[:2]) if self.pin else ""

    @property
    def asked(self) -> str:
        return f"{self['category'].value()} at {self.at}"

    def clean_category(self) -> Category:
        return self.categories[self.cleaned_data["category"]]

    def clean(self) -> None:
        category, place = self.cleaned_data.get("category"), self.cleaned_data.get("place")
        if place and not self.is_correction:
            self._check_place((place.lat, place.lon), category)
        if category and not self.same_as:
            self._check_answers(category)

    def _check_place(self, place: tuple[float, float], category: Category | None) -> None:
        try:
            campaign_for(*place, category)
        except Refused as refusal:
            self.add_error("category" if refusal.code == "category_not_covered" else "place", str(refusal))
            return
        if self.data.get("seen", self.at).replace(" ", "") != self.at:
            self.add_error("place", _("Check that the pin is in the right place, then press Send again."))
        if category:
            self._check_duplicates(category, place)

    def _check_duplicates(self, category: Category, place: tuple[float, float]) -> None:
        self.duplicates = likely_duplicates(category, *place, MOST_DUPLICATES)
        # An answer about another place or category says nothing about these.
        same = self.cleaned_data.get("same") if self.data.get("asked", self.asked) == self.asked else ""
        self.is_new = same == NEW
        self.same_as = next((each for each in self.duplicates if str(each.pk) == same), None)
        if self.duplicates and not self.same_as and not self.is_new:
            self.add_error("same", _("Something like this has been flagged nearby. Is yours the same?"))

    def _check_answers(self, category: Category) -> None:
        for question in category.questions.all():
            try:
                self.answers[question.code] = clean_answer(question, self.data.get(_name(question)))
            except Refused as refusal:
                self.add_error(_name(question), str(refusal))


def _name(question: Question) -> str:
    return f"question_{question.pk}"


def _field(question: Question) -> forms.Field:
    """It takes anything: `clean_answer` checks it, as at every entrance."""
    widget: forms.Widget = forms.TextInput({"inputmode": "decimal"} if question.kind == "number" else {})
    if question.options:
        options = [(option, option_label(question, option)) for option in question.options]
        widget = forms.Select(choices=[("", _("Choose…")), *options])
    label = question.text if question.required else _("%(question)s (optional)") % {"question": question.text}
    return forms.Field(label=label, required=False, widget=widget)
