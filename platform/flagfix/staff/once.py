"""An admin form that arrives twice, as after a double click, is acted on once.

No page needs to do anything for this. Django masks the CSRF token anew for each page that it draws, so two
requests with the same token and the same content are one form. The first claims a `Submission` and runs. The
other waits for it and gets the same answer, since that is the request whose answer the browser shows.
"""

import hashlib
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.core.cache import cache
from django.db import connection
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.crypto import salted_hmac

from flagfix import clock
from flagfix.staff.models import Submission

TOKEN = "csrfmiddlewaretoken"
WRITES = ("INSERT", "UPDATE", "DELETE")
KEPT_FOR = timedelta(hours=1)
# An answer may hold a name or a new secret, so it stays in this process's memory, and only briefly.
ANSWER_KEPT_SECONDS = 60
LONGEST_WAIT_SECONDS = 15.0
SECONDS_BETWEEN_LOOKS = 0.1


class SubmitOnce:
    """Middleware. It goes after the one for messages."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if not (is_staff_post(request) and request.POST.get(TOKEN)):
            return self.get_response(request)
        key, page = _fingerprint(request), _digest(request.user.pk, request.POST[TOKEN])
        give_up_at = time.monotonic() + LONGEST_WAIT_SECONDS
        while time.monotonic() < give_up_at:
            submission, is_first = Submission.objects.get_or_create(key=key, defaults={"page": page})
            if is_first:
                return self._act(request, submission)
            if submission.leads_to:
                return _answer_again(request, submission)
            time.sleep(SECONDS_BETWEEN_LOOKS)
        messages.warning(request, "That form arrived twice, and the first has not finished. Look again soon.")
        return redirect("admin:index")

    def _act(self, request: HttpRequest, submission: Submission) -> HttpResponse:
        watch = _WriteWatch()
        with connection.execute_wrapper(watch):
            response = self.get_response(request)
        is_download = response.streaming or response.has_header("Content-Disposition")
        if not watch.has_written or is_download or response.status_code >= 400:
            submission.delete()  # So it may be sent again.
            return response
        said = _say(request, []) if "Location" in response else []
        cache.set(submission.key, (response, said), ANSWER_KEPT_SECONDS)
        submission.leads_to = response.get("Location") or reverse("admin:index")
        submission.save()
        # A script may use one token to hide, show and hide again. Only its latest act can be a repeat.
        Submission.objects.filter(page=submission.page).exclude(leads_to="").exclude(
            pk=submission.pk
        ).delete()
        return response


class _WriteWatch:
    """Notices whether a request changes the database."""

    has_written = False

    def __call__(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        self.has_written = self.has_written or sql.startswith(WRITES)
        return execute(sql, *rest)


def is_staff_post(request: HttpRequest) -> bool:
    return request.method == "POST" and request.path_info.startswith("/admin/") and request.user.is_staff


def forget_old_submissions() -> None:
    Submission.objects.filter(created_at__lt=clock.now() - KEPT_FOR).delete()


def _answer_again(request: HttpRequest, submission: Submission) -> HttpResponse:
    response, said = cache.get(submission.key) or (redirect(submission.leads_to), [])
    if "Location" in response:
        _say(request, [*said, (messages.INFO, "That form arrived twice, and was acted on once.")])
    return response


def _say(request: HttpRequest, more: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Adds to the next page's messages any that it lacks, and returns them all."""
    waiting = [(each.level, each.message) for each in messages.get_messages(request)]  # This removes them.
    said = list(dict.fromkeys(waiting + more))
    for level, words in said:
        messages.add_message(request, level, words)
    return said


def _fingerprint(request: HttpRequest) -> str:
    files = []
    for name in request.FILES:
        for file in request.FILES.getlist(name):
            content = hashlib.sha256()
            for chunk in file.chunks():
                content.update(chunk)
            file.seek(0)
            files.append((name, file.name, content.hexdigest()))
    return _digest(request.user.pk, request.get_full_path(), list(request.POST.lists()), files)


def _digest(*parts: object) -> str:
    """Keyed, since a form may hold a password."""
    return salted_hmac("flagfix.staff.once", ascii(parts), algorithm="sha256").hexdigest()
