"""The pages of round campaigns."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, QuerySet

from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.staff.campaigns.form import DATES, REWARDS, STAFF, folded
from flagfix.staff.campaigns.places_form import GRID, PlacesForm
from flagfix.staff.campaigns.places_pages import PlacesAdmin, Result
from flagfix.staff.fields import WordsField, number_field
from flagfix.staff.figures import count_of
from flagfix.work.places.models import MOST_HOURS, Cycle
from flagfix.work.rounds.kinds import SKIPPED
from flagfix.work.rounds.models import MOST_STOPS, Round, RoundCampaign
from flagfix.work.rounds.setup import save_round

HOURS_TO_WALK = 3
SHARING = (
    "Rounds that share volunteers are planned together, by the policy of the one with the most free spots."
)


class RoundForm(PlacesForm):
    settings_model = Round
    settings_fields = ("instructions", "offered_stops")

    instructions = WordsField(
        label="What to do at each spot",
        max_length=500,
        rows=2,
        help_text="Such as: Give the tree a can of water.",
    )
    open_hours = number_field("Hours to visit them all", 1, MOST_HOURS, "168 is a week.", initial=168)
    offered_stops = number_field(
        "Stops in an offer",
        0,
        MOST_STOPS,
        "0: make no offers, and wait for volunteers to send /round.",
        initial=5,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["places"].label = "Spots"
        self.fields["work_hours"].label = "Hours to walk a route"
        self.fields["work_hours"].help_text = "Stops that are not done by then go to others."
        if not self.instance.pk:
            self.initial["work_hours"] = HOURS_TO_WALK


@admin.register(RoundCampaign)
class RoundAdmin(PlacesAdmin):
    kind = Campaign.Kind.ROUND
    icon = "route"
    when_empty = "A round is a list of spots that volunteers visit along planned routes."
    form = RoundForm
    store = staticmethod(save_round)
    more_columns = ("skips",)
    fieldsets: Any = (
        (None, {"fields": ("name", "instructions", "places", "open_hours", "repeat_hours")}),
        GRID,
        folded(
            "Routes", "offered_stops", "policy", "options", "wait_minutes", "work_hours", description=SHARING
        ),
        folded("Safeguards", "approve_volunteers", "require_presence"),
        DATES,
        REWARDS,
        STAFF,
    )

    def postings(self, campaign: Campaign) -> QuerySet[Any, Any]:
        skips = Offer.objects.filter(task=OuterRef("pk"), answer=SKIPPED)
        return super().postings(campaign).annotate(skips=count_of(skips))

    def results(self, campaign: Campaign, postings: list[Any]) -> list[Result]:
        return [
            each._replace(words=f"{each.words}, skipped by {each.posting.skips}")
            if each.posting.skips
            else each
            for each in super().results(campaign, postings)
        ]

    def summary(self, campaign: Campaign, cycle: Cycle, results: list[Result]) -> dict[str, Any]:
        taken = Offer.objects.filter(task__posting__cycle=cycle, accepted_at__isnull=False).order_by()
        figures = [
            (taken.values("created_at", "volunteer").distinct().count(), "routes taken"),
            (taken.exclude(volunteer=None).values("volunteer").distinct().count(), "volunteers"),
            (sum(result.posting.skips for result in results), "stops skipped"),
        ]
        return super().summary(campaign, cycle, results) | {"figures": figures}

    def more_cells(self, campaign: Campaign, posting: Any) -> Iterable[object]:
        return (posting.skips,)
