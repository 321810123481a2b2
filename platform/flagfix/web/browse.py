"""The map and the list."""

from typing import Any

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import ngettext
from django.views.decorators.http import require_safe

from flagfix.core.problems.models import Problem
from flagfix.web.clusters import DEEPEST_ZOOM, WORLD, Cluster, cluster, home_box
from flagfix.web.pages import show
from flagfix.web.search import Filters, public_problems
from flagfix.web.templatetags.pages import short_number, tone
from flagfix.web.totals import overall

PAGE_SIZE = 20
ZOOMS = [str(zoom) for zoom in range(DEEPEST_ZOOM + 1)]


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    filters = Filters(request.GET)
    context = {"totals": overall(), "view": filters.area or home_box(), "section": "map"}
    return show(request, "home", context | _results(request, filters))


@require_safe
def results(request: HttpRequest) -> HttpResponse:
    """The list alone, for a page whose map or filters have changed."""
    return show(request, "parts/results", _results(request, Filters(request.GET)))


@require_safe
def markers(request: HttpRequest) -> JsonResponse:
    filters, zoom = Filters(request.GET), request.GET.get("zoom", "0")
    errors = {name: list(messages) for name, messages in filters.errors.items()}
    if zoom not in ZOOMS:
        errors["zoom"] = [f"Give a whole number from 0 to {DEEPEST_ZOOM}."]
    if errors:
        return JsonResponse({"errors": errors}, status=400)
    clusters = cluster(filters.problems(), filters.area or WORLD, int(zoom))
    lone = (
        public_problems().select_related("category").in_bulk([c.first_id for c in clusters if c.count == 1])
    )
    found = [_pin(lone[each.first_id]) if each.first_id in lone else _group(each) for each in clusters]
    return JsonResponse({"markers": found})


def _results(request: HttpRequest, filters: Filters) -> dict[str, Any]:
    ids = filters.problems().order_by("-created_at", "-id").values_list("pk", flat=True)
    page = Paginator(ids, PAGE_SIZE).get_page(request.GET.get("page"))
    # Ids first, so that the database sorts and skips narrow rows.
    listed = public_problems().filter(pk__in=list(page)).select_related("category").prefetch_related("photos")
    return {"filters": filters, "page": page, "problems": listed.order_by("-created_at", "-id")}


def _pin(problem: Problem) -> dict[str, Any]:
    return {
        "count": 1,
        "lat": problem.lat,
        "lon": problem.lon,
        "id": problem.pk,
        "text": problem.category.emoji,
        "tone": tone(problem),
        "label": f"{problem.category.local_name} #{problem.pk}: {problem.get_status_display()}",
    }


def _group(group: Cluster) -> dict[str, Any]:
    label = ngettext("%(count)s problem", "%(count)s problems", group.count) % {"count": group.count}
    place = {"lat": group.lat, "lon": group.lon, "box": group.box}
    return {"count": group.count, "text": short_number(group.count), "label": label, **place}
