"""Who is signed in.

A chat app's web client shows these pages in a frame, where a browser withholds the site's usual session,
CSRF and message cookies. So these pages have one cookie of their own, which does the work of all three.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import partial, wraps
from typing import Any

from django.conf import settings
from django.db.models import OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import translation
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.clickjacking import xframe_options_exempt
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.channels import SMS, names_set_up
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.people.standing import suspended_in
from flagfix.web.digests import digest
from flagfix.web.me.devices import end_on_device
from flagfix.web.me.sessions import SessionStore
from flagfix.web.pages import show

COOKIE, COOKIE_PATH = "flagfix_me", "/me/"
SIGNED_IN_FOR = timedelta(days=30)
OUT_OF_DATE = _("That page was out of date. Please try again.")

View = Callable[..., HttpResponse]


@dataclass
class SignedIn:
    """A request from somebody who is signed in. They may be banned, or no volunteer."""

    request: HttpRequest
    session: SessionStore
    person: Person

    @property
    def token(self) -> str:
        """Every form carries it, and another site cannot know it."""
        return digest("me", self.session.session_key)

    def common(self) -> dict[str, Any]:
        return {"token": self.token, "news": self.session.pop("news", None)}

    def show(self, name: str, **context: Any) -> HttpResponse:
        return _show(self.request, name, self.common() | context)

    def go(self, path: str, words: str = "", *, is_bad: bool = False, see: str | None = None) -> HttpResponse:
        """Redirects to a page that says `words`. `see` is a refusal's, and adds a link."""
        if words:
            self.session["news"] = {"words": words, "is_bad": is_bad, "see": see}
        return HttpResponseRedirect(path)


@dataclass
class Me(SignedIn):
    """A request from a signed-in volunteer."""

    volunteer: Volunteer

    def common(self) -> dict[str, Any]:
        paths = {"frame": "web/me/base.html", "home": "/me/", "offers_at": "/me/offers/"}
        return super().common() | paths | {"volunteer": self.volunteer}

    def offers(self) -> QuerySet[Offer]:
        """Those that this request may act on."""
        return self.volunteer.offers.all()


def framed(view: View) -> View:
    """The content security policy says who may frame it."""
    return never_cache(csrf_exempt(xframe_options_exempt(view)))


def volunteer_view(*methods: str, or_anybody: bool = False) -> Callable[[View], View]:
    """Calls `view(me, ...)` in their language. With no methods named, it only takes GET.

    With `or_anybody`, somebody who is banned or no volunteer is let in too, as a plain `SignedIn`.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            return _serve(request, partial(view, **arguments), or_anybody)

        return framed(require_http_methods(list(methods or ["GET", "HEAD"]))(guarded))

    return decorate


def _serve(request: HttpRequest, view: View, or_anybody: bool) -> HttpResponse:
    me = who_is_in(request)
    if me is None or not (isinstance(me, Me) or or_anybody):
        return welcome(request, status=200 if request.path == COOKIE_PATH else 403, me=me)
    with translation.override(me.person.language):
        if request.method == "POST" and not constant_time_compare(request.POST.get("token", ""), me.token):
            response = me.go("/me/", str(OUT_OF_DATE), is_bad=True)
        else:
            response = view(me)
    if me.session.modified and me.session.session_key:
        keep(me.session, response)
    response["Content-Language"] = me.person.language
    return response


def who_is_in(request: HttpRequest) -> SignedIn | None:
    session = session_of(request)
    if "person" not in session:
        return None
    if volunteer := volunteer_with(pk=session["person"]):
        return Me(request, session, volunteer.person, volunteer)
    person = Person.objects.filter(pk=session["person"]).first()
    return SignedIn(request, session, person) if person else None


def volunteer_with(**lookup: int) -> Volunteer | None:
    # The annotation fills the property of that name, which spares each page a query.
    volunteers = Volunteer.objects.annotate(is_suspended=suspended_in(OuterRef("campaign")))  # type: ignore[no-redef]
    return volunteers.select_related("person").filter(person__banned=False, **lookup).first()


def welcome(request: HttpRequest, trouble: str = "", status: int = 200, **context: Any) -> HttpResponse:
    """The page for somebody who is not signed in as a volunteer."""
    common = {"trouble": trouble, "section": "me", "can_text": SMS in names_set_up()}
    return _show(request, "welcome", common | context, status)


def _show(request: HttpRequest, name: str, context: dict[str, Any], status: int = 200) -> HttpResponse:
    origins = " ".join(settings.ME_FRAMED_BY)
    return show(request, f"me/{name}", context | {"framed_by": origins}, status=status, framed_by=origins)


def session_of(request: HttpRequest) -> SessionStore:
    key = request.COOKIES.get(COOKIE, "")
    return SessionStore(key if key.isalnum() else None)


def sign_in(
    request: HttpRequest, person: Person, response: HttpResponse, words: str = "", see: str = ""
) -> None:
    """The first page that they open says `words`. `see` adds a link, as a refusal's does."""
    session = session_of(request)
    if session.get("person") != person.pk:
        end_on_device(request, unless_of=person)
        session.flush()  # Whoever was signed in here is signed out.
        session["person"] = person.pk
    if words:
        session["news"] = {"words": words, "see": see}
    keep(session, response)


def keep(session: SessionStore, response: HttpResponse) -> None:
    """Each thing that they do starts the sign-in's time afresh."""
    session.set_expiry(int(SIGNED_IN_FOR.total_seconds()))
    session.save()
    is_secure = settings.SITE_URL.startswith("https://")
    response.set_cookie(
        COOKIE, session.session_key or "", SIGNED_IN_FOR, path=COOKIE_PATH, secure=is_secure, httponly=True
    )
    # Python's cookies know nothing of Partitioned before 3.14.
    response.cookies[COOKIE]["samesite"] = "None; Partitioned" if is_secure else "Lax"
