"""Flagging from a browser."""

from uuid import uuid4

from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, JsonResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.utils import translation
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from flagfix.campaigns.models import Category
from flagfix.core.problems.models import Photo, Problem
from flagfix.core.problems.photos import delete_photos, loose_copy
from flagfix.lib.errors import Refused
from flagfix.lib.limits.addresses import client_address, count_flag
from flagfix.web.clusters import home_box
from flagfix.web.corrections import Correction, correct_flag
from flagfix.web.digests import digest
from flagfix.web.flag_form import FlagForm
from flagfix.web.followers import follow, follower_key
from flagfix.web.pages import READ_OR_POST, show
from flagfix.web.site import remember_language
from flagfix.web.still_map import tiles_around
from flagfix.web.story import thank_follower
from flagfix.web.uploads import Uploads, take_uploads
from flagfix.web.visitors import browser_of
from flagfix.work.repairs.flagging import flag_problem

SOURCE = "web"


@require_http_methods(READ_OR_POST)
def flag(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        initial = {name: request.GET.get(name) for name in ("place", "category")}
        return _show_form(request, FlagForm(initial=initial | {"key": uuid4().hex}), Uploads())
    uploads = take_uploads(request)
    data = _placed_by_photo(request.POST, uploads)
    if (language := data.get("language")) in dict(settings.LANGUAGES):
        with translation.override(language):
            return remember_language(_show_form(request, FlagForm(initial=data.dict()), uploads), language)
    earlier = _already_sent(request)
    form = FlagForm(data, is_correction=earlier is not None)
    if form.is_valid() and not uploads.errors:
        try:
            if earlier:
                return _correct(request, earlier, form, uploads.photos)
            return _send(request, form, uploads.photos)
        except Refused as refusal:
            form.add_error(None, str(refusal))
    if not earlier and (twin := _already_sent(request)):  # It got in first, and was taken for a duplicate.
        return redirect(f"/flag/sent/{twin.pk}/")
    return _show_form(request, form, uploads)


@require_POST
def add_photo(request: HttpRequest) -> JsonResponse:
    return take_uploads(request).as_json()


@require_safe
def nearby(request: HttpRequest) -> HttpResponse:
    """What the form would say of a place and category, for showing before it is sent."""
    form = FlagForm(request.GET)
    form.full_clean()
    return show(request, "parts/duplicates", {"form": form, "is_early": True})


@require_safe
def sent(request: HttpRequest, problem_id: int) -> HttpResponse:
    """Only for the browser that flagged it, since it may not be public yet."""
    key = follower_key(browser_of(request), Problem(pk=problem_id))
    problem = get_object_or_404(Problem, followers__key=key, followers__is_reporter=True)
    context = {
        "problem": problem,
        "follower": problem.followers.get(key=key),
        "is_dangerous": problem.category.handling == Category.Handling.DANGER,
    }
    return show(request, "sent", context)


def _placed_by_photo(sent: QueryDict, uploads: Uploads) -> QueryDict:
    """An empty place is filled from a photo, and a place that came from a photo goes when that does."""
    data = sent.copy()
    if data.get("place", "").replace(" ", "") != data.get("seen", "").replace(" ", ""):
        data["placed_by"] = ""  # They have typed over it.
    elif data.get("placed_by") and data["placed_by"] not in data.getlist("kept"):
        data["place"] = data["placed_by"] = ""
    if uploads.position and not data.get("place", "").strip():
        data["place"], data["placed_by"] = "{:.6f}, {:.6f}".format(*uploads.position), uploads.placed_by
    return data


def _show_form(request: HttpRequest, form: FlagForm, uploads: Uploads) -> HttpResponse:
    context = {"form": form, "uploads": uploads, "view": home_box(), "section": "flag"}
    context["tiles"] = tiles_around(form.pin.lat, form.pin.lon) if form.pin else []
    return show(request, "flag", context | {"attribution": settings.TILES_ATTRIBUTION})


def _send(request: HttpRequest, form: FlagForm, photos: list[Photo]) -> HttpResponse:
    count_flag(request)
    photos = [loose_copy(photo) for photo in photos]
    given, browser = form.cleaned_data, browser_of(request)
    if form.same_as:
        follow(form.same_as, browser, email=given["email"], words=given["description"], photos=photos)
        thank_follower(request, given["email"])
        return redirect(form.same_as)
    with transaction.atomic():
        problem = flag_problem(
            given["category"],
            given["place"].lat,
            given["place"].lon,
            description=given["description"],
            address=given["address"],
            photos=photos,
            answers=form.answers,
            source=SOURCE,
            network_address=client_address(request),
            source_id=_fingerprint(request),
        )
        if not problem.followers.filter(is_reporter=True).exists():
            follow(problem, browser, email=given["email"], is_reporter=True)
        delete_photos(Photo.objects.filter(pk__in=[photo.pk for photo in photos], problem=None))
    return redirect(f"/flag/sent/{problem.pk}/")


def _correct(request: HttpRequest, problem: Problem, form: FlagForm, photos: list[Photo]) -> HttpResponse:
    given = form.cleaned_data
    left_out = set(request.POST.getlist("listed")) - set(request.POST.getlist("kept"))
    photos = [photo if photo.problem_id == problem.pk else loose_copy(photo) for photo in photos]
    correction = Correction(given["address"], form.answers, given["email"], photos, left_out)
    if words := correct_flag(problem, browser_of(request), correction):
        messages.success(request, words)
    return redirect(f"/flag/sent/{problem.pk}/")


def _already_sent(request: HttpRequest) -> Problem | None:
    return (
        Problem.objects.filter(source=SOURCE, source_id=_fingerprint(request)).exclude(source_id="").first()
    )


def _fingerprint(request: HttpRequest) -> str:
    """Of the content too: somebody who goes back and describes another problem has not sent it twice."""
    typed = [request.POST.get(name, "") for name in ("key", "category", "place", "description")]
    files = [] if request.POST.get("place") else [(f.name, f.size) for f in request.FILES.getlist("photo")]
    return digest("flag", browser_of(request), typed, files)
