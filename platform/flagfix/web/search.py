"""Which problems the public may see, and the filters of the map and list."""

import re
from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.problems.models import OPEN, Problem, Status
from flagfix.geo.nearby import in_box
from flagfix.lib.text import clean_text

Box = tuple[float, float, float, float]  # south, west, north, east

STATUSES = {
    "": (*OPEN, Status.FIXED),
    "open": OPEN,
    "fixed": (Status.FIXED,),
    "closed": (Status.REJECTED, Status.DUPLICATE),
}
NUMBER = re.compile(r"(#?)([0-9]{1,15})")
MOST_WORDS = 8


def public_problems() -> QuerySet[Problem]:
    return Problem.objects.filter(published=True)


class Filters(forms.Form):
    """A filter that is not valid is reported and left out; the others still apply."""

    q = forms.CharField(label=_("Search"), required=False, max_length=200)
    status = forms.ChoiceField(
        label=_("Status"),
        required=False,
        choices=[
            ("", _("Open or fixed")),
            ("open", _("Open")),
            ("fixed", _("Fixed")),
            ("closed", _("Closed")),
        ],
    )
    category = forms.ChoiceField(label=_("Category"), required=False)
    days = forms.ChoiceField(
        label=_("When"),
        required=False,
        choices=[
            ("", _("Any time")),
            ("7", _("Past week")),
            ("30", _("Past month")),
            ("365", _("Past year")),
        ],
    )
    box = forms.CharField(label=_("Area"), required=False, max_length=200, widget=forms.HiddenInput)

    def __init__(self, query: QueryDict) -> None:
        super().__init__(query)
        self.categories = list(Category.objects.all())
        choices = [(each.slug, each.local_name) for each in self.categories]
        field: Any = self.fields["category"]
        field.choices = [("", _("All kinds")), *choices]
        self.full_clean()

    def clean_box(self) -> Box | None:
        if not self.cleaned_data["box"]:
            return None
        try:
            south, west, north, east = map(float, self.cleaned_data["box"].split(","))
            if -90 <= south <= north <= 90 and abs(west) <= 180 and abs(east) <= 180:
                return south, west, north, east
        except ValueError:
            pass
        raise forms.ValidationError(_("Give south, west, north and east, in degrees."))

    @property
    def area(self) -> Box | None:
        return self.cleaned_data.get("box")

    def problems(self) -> QuerySet[Problem]:
        chosen = self.cleaned_data
        words = clean_text(chosen.get("q", ""))
        number = NUMBER.fullmatch(words)
        if number and number[1]:
            return public_problems().filter(pk=number[2])
        # Put as a negative, or SQLite would fetch most of the table row by row through the status index.
        wanted = ~Q(status__in=[each for each in Status if each not in STATUSES[chosen.get("status", "")]])
        if slug := chosen.get("category"):
            wanted &= Q(category=next(each for each in self.categories if each.slug == slug))
        if days := chosen.get("days"):
            wanted &= Q(created_at__gte=clock.now() - timedelta(days=int(days)))
        if self.area:
            wanted &= in_box(*self.area)
        for word in words.split()[:MOST_WORDS]:
            wanted &= self._mentioning(word)
        return public_problems().filter(wanted | Q(pk=number[2]) if number else wanted)

    def _mentioning(self, word: str) -> Q:
        # SQLite ignores the case of ASCII letters only, and so does PostgreSQL in the C locale.
        spellings = {word} if word.isascii() else {word, word.lower(), word.capitalize(), word.upper()}
        in_text = Q()
        for spelling in sorted(spellings):
            in_text |= Q(description__icontains=spelling) | Q(address__icontains=spelling)
        kinds = [each for each in self.categories if word.casefold() in each.local_name.casefold()]
        return (Q(description_hidden=False) & in_text) | Q(category__in=kinds)
