"""Gets a referred problem to the city, and says that the city has it only when it does.

A problem is `referral_due` until a mail server has taken its email, or the city's Open311 server has given a
receipt. It waits for as long as there is no way to send it, and goes by itself once there is one.
"""

from collections.abc import Callable

from django.db.models import F, Q, QuerySet

from flagfix.celery import for_each
from flagfix.core.outbox.channels import EMAIL, has_mail_server
from flagfix.core.outbox.models import UNSENT, State
from flagfix.core.outbox.notices import cancel, tell_address
from flagfix.core.problems.alerts import alert_staff
from flagfix.core.problems.history import Actor, change_status, lock_problem, record, update_problem
from flagfix.core.problems.models import Attention, Event, Problem, Status
from flagfix.core.problems.notices import tell_followers

BATCH = 200
TRIES_BEFORE_ALERT = 8  # About half an hour.
HAS_CITY_SERVER = Q(campaign__endpoint__hands_over=True)


def refer(problem: Problem, by: Actor = None, note: str = "") -> None:
    """The caller holds the problem's lock."""
    change_status(problem, Status.REFERRED, Event.Kind.REFERRED, by, note)
    send_referral(problem)


def send_referral(problem: Problem) -> None:
    """Sends a referred problem on its way, or tells staff that it cannot go."""
    cancel(problem.referral_notice_id)
    update_problem(problem, referral_due=True, referral_notice=None)
    if problem.published and problem.category.contact_email:
        notice = tell_address(EMAIL, problem.category.contact_email, "city.referral", problem=problem.pk)
        if has_mail_server():
            update_problem(problem, referral_notice=notice)
    if Problem.objects.filter(_can_go(), pk=problem.pk).exists():
        update_problem(problem, attention=Attention.REFERRED)
    else:
        alert_staff(problem, Attention.UNSENT)
    tell_followers(problem, "referred")


def note_sent(problem: Problem, *, by_us: bool = True) -> None:
    """The caller holds the problem's lock, and has seen that the city has it: sent by us, or its own."""
    if problem.referral_due:
        attention = Attention.REFERRED if problem.attention == Attention.UNSENT else problem.attention
        update_problem(problem, referral_due=False, attention=attention)
        if by_us:
            record(problem, Event.Kind.SENT)


def why_unsent(problem: Problem) -> str:
    """For staff."""
    if not problem.published:
        return "It is not published, so the city could not open its links. Approve it, and it goes."
    if not problem.category.contact_email:
        return f"The category {problem.category} has no contact. Once an administrator adds one, it goes."
    if not has_mail_server():
        return "This site has no mail server. Once its operator sets EMAIL_URL, it goes."
    if (notice := problem.referral_notice) and notice.error:
        return f"The email to {notice.address} is not getting through: {notice.error}"
    return "It is about to be sent."


def follow_referrals() -> None:
    """Notes those that have gone, sends those that now can, and tells staff of those that fail."""
    if not (due := Problem.objects.filter(referral_due=True)).exists():
        return
    _with_each(due.filter(referral_notice__state=State.SENT), note_sent)
    _with_each(due.filter(_has_new_way()), send_referral)
    on_its_way = due.filter(attention=Attention.REFERRED)
    keeps_failing = Q(referral_notice__attempts__gte=TRIES_BEFORE_ALERT, referral_notice__state__in=UNSENT)
    failing = keeps_failing | Q(referral_notice__state=State.FAILED)
    no_way = ~Q(pk__in=due.filter(_can_go()).values("pk")) & Q(referral_notice=None)
    _with_each(on_its_way.filter(failing | no_way), lambda problem: alert_staff(problem, Attention.UNSENT))


def _can_go() -> Q:
    return Q(published=True) & (HAS_CITY_SERVER | _can_be_emailed())


def _can_be_emailed() -> Q:
    return ~Q(category__contact_email="") if has_mail_server() else Q(pk=None)


def _has_new_way() -> Q:
    """No email has gone to the category's present contact, or the campaign has gained a city server."""
    untried = Q(referral_notice=None) | ~Q(referral_notice__address=F("category__contact_email"))
    for_server = HAS_CITY_SERVER & Q(attention=Attention.UNSENT, referral_notice=None)
    return Q(published=True) & ((_can_be_emailed() & untried) | for_server)


def _with_each(problems: QuerySet[Problem], step: Callable[[Problem], None]) -> None:
    def follow_referral(problem_id: int) -> None:
        problem = lock_problem(problem_id)
        if problems.filter(pk=problem_id).exists():
            step(problem)

    for_each(problems.values_list("pk", flat=True)[:BATCH], follow_referral)
