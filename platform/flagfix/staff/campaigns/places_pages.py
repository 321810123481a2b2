"""What the pages of surveys and rounds share: the list, the results and the export."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from django.contrib import admin
from django.core.paginator import Paginator
from django.db.models import OuterRef, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse
from django.utils.html import format_html

from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Task
from flagfix.staff.campaigns.base import BaseCampaignAdmin
from flagfix.staff.exports import FORMAT_NAMES
from flagfix.transfer.exports import rows_response
from flagfix.work.places.models import Cycle, Place
from flagfix.work.places.progress import Progress, in_pages, postings_of

ROWS_A_PAGE = 50
CYCLES_LISTED = 100
COLUMNS = ("cycle", "place", "lat", "lon", "status", "opened_at", "deadline_at", "done_at")
COLOURS = {
    Progress.DONE: "#15803d",
    Progress.UNDER_WAY: "#2563eb",
    Progress.OFFERED: "#7c3aed",
    Progress.WAITING: "#94a3b8",
    Progress.MISSED: "#1e293b",
}


class Result(NamedTuple):
    """A place as the results page shows it. `colour` is its entry's in the legend."""

    posting: Any
    words: str
    colour: str
    radius_m: int | None = None
    photo: str = ""

    @classmethod
    def of(cls, posting: Any) -> "Result":
        progress = Progress(posting.progress)
        return cls(posting, progress.label, COLOURS[progress])


class PlacesAdmin(BaseCampaignAdmin):
    """Set `store`, and override `postings`, `results`, `summary` and `more_cells` for the kind's own."""

    list_display = ("name", "state", "place_count", "open_count", "policy_title", "results_link")
    store: Any
    more_columns: Sequence[str] = ()

    def postings(self, campaign: Campaign) -> QuerySet[Any, Any]:
        return postings_of(campaign.pk)

    def results(self, campaign: Campaign, postings: list[Any]) -> list[Result]:
        return [Result.of(posting) for posting in postings]

    def summary(self, campaign: Campaign, cycle: Cycle, results: list[Result]) -> dict[str, Any]:
        """More for the template. `legend` maps words to the colours of what is done."""
        return {"legend": {Progress.DONE.label: COLOURS[Progress.DONE]}}

    def more_cells(self, campaign: Campaign, posting: Any) -> Iterable[object]:
        return ()

    def own_pages(self) -> dict[str, Any]:
        return super().own_pages() | {"results": self.results_page, "export": self.export}

    def links(self, campaign: Campaign) -> list[tuple[str, str, str]]:
        return [("map", "Results", self.url("results", campaign.pk)), *super().links(campaign)]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        self.store(obj, form.cleaned_data["places"], **form.settings())
        for note in form.fields["places"].widget.notes:
            self.message_user(request, format_html("{}", note), "warning")

    def counts(self) -> dict[str, Any]:
        return {
            "place_count": Place.objects.filter(campaign=OuterRef("pk"), retired=False),
            "open_count": Task.objects.filter(campaign=OuterRef("pk"), state=Task.State.OPEN),
        }

    def results_page(self, request: HttpRequest, campaign: Campaign) -> HttpResponse:
        cycles = list(campaign.cycles.order_by("-number")[:CYCLES_LISTED])
        chosen = [cycle for cycle in cycles if str(cycle.number) == request.GET.get("cycle")] or cycles
        context: dict[str, Any] = {
            "title": "Results",
            "original": campaign,
            "cycles": cycles,
            "formats": FORMAT_NAMES,
        }
        if chosen:
            results = self.results(campaign, list(self.postings(campaign).filter(cycle=chosen[0])))
            context |= _overview(results, self.summary(campaign, chosen[0], results))
            done_first = sorted(results, key=lambda result: result.posting.progress != Progress.DONE)
            context["page"] = Paginator(done_first, ROWS_A_PAGE).get_page(request.GET.get("page"))
            context["cycle"] = chosen[0]
        return self.page(request, "staff/results.html", **context)

    def export(self, request: HttpRequest, campaign: Campaign) -> StreamingHttpResponse:
        if (file_format := request.GET.get("format", "csv")) not in FORMAT_NAMES:
            raise Http404
        rows = (
            [*_cells(each), *self.more_cells(campaign, each)] for each in in_pages(self.postings(campaign))
        )
        return rows_response(campaign.slug, file_format, (*COLUMNS, *self.more_columns), rows)

    @admin.display(description="Places")
    def place_count(self, campaign: Any) -> str:
        return f"{campaign.place_count:,}"

    @admin.display(description="Still open")
    def open_count(self, campaign: Any) -> str:
        return f"{campaign.open_count:,}"

    @admin.display(description="Results")
    def results_link(self, campaign: Campaign) -> str:
        return format_html('<a class="ff-link" href="{}">See results</a>', self.url("results", campaign.pk))


def _overview(results: list[Result], summary: dict[str, Any]) -> dict[str, Any]:
    counts = Counter(result.colour for result in results)
    undone = [
        (each.label, COLOURS[each]) for each in Progress if each != Progress.DONE and counts[COLOURS[each]]
    ]
    legend = [
        {
            "label": label,
            "colour": colour,
            "count": counts[colour],
            "percent": 100 * counts[colour] // len(results),
        }
        for label, colour in [*summary["legend"].items(), *undone]
        if results
    ]
    points = [
        [each.posting.place.name, each.posting.place.lat, each.posting.place.lon, *each[1:]]
        for each in results
    ]
    done = sum(result.posting.progress == Progress.DONE for result in results)
    return summary | {"legend": legend, "points": json.dumps(points), "done": done, "total": len(results)}


def _cells(posting: Any) -> list[object]:
    task, place = posting.task, posting.place
    done_at = task.closed_at if posting.progress == Progress.DONE else None
    return [
        posting.cycle.number,
        place.name,
        place.lat,
        place.lon,
        posting.progress,
        task.created_at,
        task.deadline,
        done_at,
    ]
