"""How each of staff's invitations stands. It is worked out from what the channels did, and never stored."""

from typing import Any

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Subquery, Value, When

from flagfix.core.outbox.channels import EMAIL, SMS, names_set_up
from flagfix.core.outbox.models import UNSENT, Notice, State
from flagfix.core.people.models import Contact, Invitation
from flagfix.transfer.roster import INVITATIONS

_CONTACTS = Contact.objects.filter(person=OuterRef("person"))
# The first that holds is the state.
STATES = {
    "accepted": ("Accepted", Q(accepted_at__isnull=False)),
    "banned": ("Banned", Q(person__banned=True)),
    "no_address": ("Never messaged", ~Q(Exists(_CONTACTS))),
    "queued": ("Queued", Q(last_notice__in=UNSENT)),
    "bounced": (
        "Bounced or unsubscribed",
        ~Q(Exists(_CONTACTS.filter(working=True))) | Q(last_notice=State.FAILED),
    ),
    "reminded": ("Reminded", Q(sent_at__gte=F("reminded_at"))),
    "waiting": ("Sent, waiting", Q(sent_at__isnull=False)),
    "not_sent": ("Not sent", Q(sent_at__isnull=True)),
}


def invitees() -> QuerySet[Any]:
    """Each with its `state`, a key of STATES."""
    notices = Notice.objects.filter(person=OuterRef("person"), name__in=INVITATIONS).order_by("-pk")
    state = Case(*(When(condition, then=Value(name)) for name, (_, condition) in STATES.items()))
    rows = Invitation.objects.filter(by_staff=True).alias(last_notice=Subquery(notices.values("state")[:1]))
    return rows.annotate(state=state)


def to_invite(rows: QuerySet[Any]) -> QuerySet[Any]:
    return _reachable(rows.filter(state__in=("not_sent", "bounced"), sent_at=None))


def to_remind(rows: QuerySet[Any]) -> QuerySet[Any]:
    return _reachable(rows.filter(state="waiting", reminded_at=None))


def _reachable(rows: QuerySet[Any]) -> QuerySet[Any]:
    return rows.filter(Exists(_CONTACTS.filter(working=True, channel__in=names_set_up() & {EMAIL, SMS})))
