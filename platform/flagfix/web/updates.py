"""Where the links in emails lead. Mail scanners open links, so only a POST changes anything."""

from uuid import UUID

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import translation
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from flagfix.core.outbox.channels import EMAIL
from flagfix.core.outbox.email.unsubscribing import contact_behind
from flagfix.core.outbox.settling import lose_address
from flagfix.core.people.models import Person
from flagfix.core.problems.models import Follower, Problem
from flagfix.web.followers import confirm_address, proof_of_address, stop_emails
from flagfix.web.pages import READ_OR_POST, show
from flagfix.web.reporters import answer_path, give_answer, open_answers, problem_behind


@never_cache
@csrf_exempt  # The link is the secret.
@require_http_methods(READ_OR_POST)
def confirm(request: HttpRequest, key: UUID, proof: str) -> HttpResponse:
    follower, address = _proven(key, proof)
    if follower is None:
        return show(request, "updates/stale", status=404)
    if request.method == "POST":
        confirm_address(follower, address)
        follower.refresh_from_db()
        if follower.is_reporter and open_answers(follower.problem):  # It ended before they confirmed.
            return redirect(answer_path(follower))
    return show(
        request, "updates/confirm", {"follower": follower, "problem": follower.problem, "address": address}
    )


@never_cache
@csrf_exempt  # The link is the secret.
@require_http_methods(READ_OR_POST)
def answer(request: HttpRequest, key: UUID, proof: str) -> HttpResponse:
    follower, _ = _proven(key, proof)
    if follower is None or not (follower.is_reporter and follower.confirmed):
        return show(request, "updates/stale", status=404)
    return _ask_reporter(request, follower.problem, None)


@never_cache
@csrf_exempt  # The link is the secret.
@require_http_methods(READ_OR_POST)
def answer_as_person(request: HttpRequest, token: str) -> HttpResponse:
    """For a reporter whose news came by another way than they flagged by."""
    if (problem := problem_behind(token)) is None:
        return show(request, "updates/stale", status=404)
    return _ask_reporter(request, problem, problem.reporter)


def _ask_reporter(request: HttpRequest, problem: Problem, reporter: Person | None) -> HttpResponse:
    said = request.POST
    is_taken = request.method == "POST" and give_answer(
        problem, said.get("answer", ""), said.get("shown", "1"), reporter
    )
    problem.refresh_from_db()
    context = {"problem": problem, "answers": open_answers(problem, reporter), "is_taken": is_taken}
    return show(request, "updates/answer", context)


@never_cache
@csrf_exempt  # RFC 8058: the mail provider posts here, with no cookies.
@require_http_methods(READ_OR_POST)
def stop(request: HttpRequest, key: UUID) -> HttpResponse:
    follower = _with_address(key)
    if follower and request.method == "POST":
        stop_emails(follower)
        follower = None
    return show(request, "updates/stop", {"follower": follower})


@never_cache
@csrf_exempt  # RFC 8058, as above.
@require_http_methods(READ_OR_POST)
def unsubscribe(request: HttpRequest, day: int, token: str) -> HttpResponse:
    """Stops all email to one address. Offers go to their next contact, if they have one."""
    if (contact := contact_behind(day, token)) is None:
        return show(request, "me/stale", status=404)
    if request.method == "POST":
        with transaction.atomic():
            lose_address(contact.channel, contact.address, "They unsubscribed.")
        contact.working = False
    with translation.override(contact.person.language):
        return show(request, "updates/unsubscribe", {"contact": contact})


def _proven(key: UUID, proof: str) -> tuple[Follower | None, str]:
    """The follower, and the address that the link was sent to."""
    follower = _with_address(key)
    if follower and not (follower.person and follower.person.banned):
        for address in follower.emails:
            if constant_time_compare(proof, proof_of_address(follower, address)):
                return follower, address
    return None, ""


def _with_address(key: UUID) -> Follower | None:
    followers = Follower.objects.select_related("problem", "person")
    return followers.filter(key=key, person__contacts__channel=EMAIL).first()
