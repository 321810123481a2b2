"""How long things are kept. Each function here is listed in `schedule.RETENTION`."""

from datetime import timedelta

from django.contrib.sessions.backends.db import SessionStore
from django.db.models import Q
from django.db.models.functions import Round
from django.utils import timezone

from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import POSITION_LASTS
from flagfix.core.outbox.models import UNSENT, Notice
from flagfix.core.people.models import Person
from flagfix.core.privacy.bans import kept_bans
from flagfix.core.privacy.erasure import stop_following
from flagfix.core.privacy.models import KeptBan, SignIn
from flagfix.core.problems.models import Attention, Follower, Photo, Problem
from flagfix.core.problems.photos import delete_photos
from flagfix.geo.models import Visit
from flagfix.geo.visits import refresh_entropy
from flagfix.lib.limits.models import Counter

VISITS = timedelta(days=180)
NOTICES = timedelta(days=30)
UNFINISHED = timedelta(days=7)
SENDERS = timedelta(days=7)
BATCH = 5000


def forget_old_visits() -> None:
    """Imported check-ins are not our volunteers', and stay."""
    old = Visit.objects.filter(visitor__startswith="volunteer:", last_seen_at__lt=clock.now() - VISITS)
    cells = list(old.values_list("cell", flat=True).distinct())
    old.delete()
    refresh_entropy(cells)


def blur_old_offers() -> None:
    """Exact distances to a few known places would tell where somebody was."""
    old = Offer.objects.filter(closed_at__lt=clock.now() - POSITION_LASTS, to_learn=False)
    old.filter(Q(context__isnull=False) | ~Q(km=Round("km"))).update(context=None, km=Round("km"))


def forget_old_notices() -> None:
    old = Notice.objects.filter(created_at__lt=clock.now() - NOTICES).exclude(state__in=UNSENT)
    unneeded = old.exclude(offers__state__in=Offer.LIVE).values_list("pk", flat=True)
    while ids := list(unneeded[:BATCH]):
        Notice.objects.filter(pk__in=ids).delete()


def forget_senders() -> None:
    """A source keeps its hash while any of its flags is held, since its turns are counted by it."""
    marked = Problem.objects.filter(sender__gt="")
    in_use = marked.filter(attention=Attention.HELD).values("sender")
    marked.filter(created_at__lt=clock.now() - SENDERS).exclude(sender__in=in_use).update(sender="")


def forget_unfinished() -> None:
    """Photos that joined no problem, addresses never confirmed, and spent counters, sessions and bans."""
    long_ago = clock.now() - UNFINISHED
    delete_photos(Photo.objects.filter(problem=None, created_at__lt=long_ago))
    unconfirmed = Follower.objects.filter(confirmed=False, created_at__lt=long_ago)
    for person in Person.objects.filter(pk__in=unconfirmed.values("person")):
        stop_following(person, unconfirmed)
    Counter.objects.filter(expires_at__lt=clock.now()).delete()
    SessionStore.clear_expired()
    SignIn.objects.filter(expire_date__lt=timezone.now()).delete()  # Sessions go by Django's clock.
    KeptBan.objects.exclude(pk__in=kept_bans()).delete()
