"""Where the links in emails lead. Mail scanners open links, so only a POST changes anything."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from flagfix.core.outbox.channels import EMAIL
from flagfix.core.problems.models import Follower
from flagfix.web.followers import confirm_address, proof_of_address, stop_emails
from flagfix.web.pages import READ_OR_POST, show
from flagfix.web.reporters import answer_path, give_answer, open_answers


@never_cache
@csrf_exempt  # The link is the secret.
@require_http_methods(READ_OR_POST)
def confirm(request: HttpRequest, key: UUID, proof: str) -> HttpResponse:
    follower = _proven(key, proof)
    if follower is None:
        return show(request, "updates/stale", status=404)
    if request.method == "POST":
        confirm_address(follower)
        follower.refresh_from_db()
        if follower.is_reporter and open_answers(follower.problem):  # It ended before they confirmed.
            return redirect(answer_path(follower))
    return show(request, "updates/confirm", {"follower": follower, "problem": follower.problem})


@never_cache
@csrf_exempt  # The link is the secret.
@require_http_methods(READ_OR_POST)
def answer(request: HttpRequest, key: UUID, proof: str) -> HttpResponse:
    follower = _proven(key, proof)
    if follower is None or not (follower.is_reporter and follower.confirmed):
        return show(request, "updates/stale", status=404)
    problem = follower.problem
    said = request.POST
    is_taken = request.method == "POST" and give_answer(
        problem, said.get("answer", ""), said.get("shown", "1")
    )
    problem.refresh_from_db()
    context = {"problem": problem, "answers": open_answers(problem), "is_taken": is_taken}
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


def _proven(key: UUID, proof: str) -> Follower | None:
    follower = _with_address(key)
    if follower is None or (follower.person and follower.person.banned):
        return None
    return follower if constant_time_compare(proof, proof_of_address(follower)) else None


def _with_address(key: UUID) -> Follower | None:
    followers = Follower.objects.select_related("problem", "person")
    return followers.filter(key=key, person__contacts__channel=EMAIL).first()
