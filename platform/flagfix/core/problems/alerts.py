"""Tells a campaign's staff, by email and in their group chat, that a problem needs them.

A campaign gets only a few alerts in each period. The rest wait, and go together as one digest.
"""

from datetime import timedelta

from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, Q, Value

from flagfix.campaigns.models import Campaign
from flagfix.celery import for_each
from flagfix.core.outbox import groups
from flagfix.core.outbox.channels import EMAIL, has_mail_server
from flagfix.core.outbox.models import Priority
from flagfix.core.outbox.notices import tell_address
from flagfix.core.problems.history import update_problem
from flagfix.core.problems.models import Attention, Problem
from flagfix.lib.limits.counting import TooMany, count, counted

ALERTS_A_PERIOD = 3
PERIOD = timedelta(minutes=15)
# Dangers are counted apart, so that no flood of other alerts delays one.
PERIOD_FOR_DANGERS = timedelta(minutes=2)


def alert_staff(problem: Problem, attention: str) -> None:
    """Puts the problem on the dashboard, and alerts staff now or in their next digest."""
    # Deadlines pass in crowds. The job that finds them sends one digest when it has found them all.
    at_once = attention != Attention.OVERDUE and _take_turn(
        problem.campaign_id, attention == Attention.DANGEROUS
    )
    update_problem(problem, attention=attention, alert_due=not at_once)
    if at_once:
        _send([problem])


def send_digests() -> None:
    waiting = Problem.objects.filter(alert_due=True).values_list("campaign", "attention").distinct()
    queues = {(campaign_id, attention == Attention.DANGEROUS) for campaign_id, attention in waiting}
    for_each([queue for queue in sorted(queues) if counted(_key(*queue)) < ALERTS_A_PERIOD], _send_digest)


def alerts_reach_somebody(campaign: Campaign) -> bool:
    return Campaign.objects.filter(is_heard(), pk=campaign.pk).exists()


def is_heard() -> Q:
    """A condition on campaigns: their alerts reach somebody, by one of the ways that `_send` tries."""
    readers = User.objects.filter(Q(is_superuser=True) | Q(campaigns=OuterRef("pk")), is_active=True)
    has_address = ~Q(staff_email="") | Q(Exists(readers.exclude(email="")))
    return groups.has_working_group() | (Q(Value(has_mail_server())) & has_address)


def _send_digest(queue: tuple[int, bool]) -> None:
    campaign_id, of_dangers = queue
    is_danger = Q(attention=Attention.DANGEROUS)
    due = Problem.objects.filter(
        is_danger if of_dangers else ~is_danger, campaign=campaign_id, alert_due=True
    )
    free = due.select_for_update(no_key=True, skip_locked=True, of=("self",))
    locked = list(free.select_related("category").order_by("pk"))
    problems = [problem for problem in locked if problem.attention]  # The others have been dealt with.
    if problems and not _take_turn(campaign_id, of_dangers):
        return
    Problem.objects.filter(pk__in=[problem.pk for problem in locked]).update(alert_due=False)
    if problems:
        _send(problems)


def _take_turn(campaign_id: int, is_danger: bool) -> bool:
    """Whether the campaign may have another alert now."""
    try:
        count(_key(campaign_id, is_danger), ALERTS_A_PERIOD, PERIOD_FOR_DANGERS if is_danger else PERIOD)
    except TooMany:
        return False
    return True


def _key(campaign_id: int, is_danger: bool) -> str:
    return f"alerts:{campaign_id}:{is_danger}"


def _send(problems: list[Problem]) -> None:
    """The problems are of one campaign."""
    campaign, needs = problems[0].campaign, [(problem.pk, problem.attention) for problem in problems]
    ways = [(groups.group_channel().name, str(campaign.staff_chat_id))] if campaign.staff_chat_id else []
    for channel, address in ways + [(EMAIL, address) for address in _addresses(campaign)]:
        tell_address(channel, address, "staff.alert", Priority.REPLY, needs=needs)


def _addresses(campaign: Campaign) -> list[str]:
    if campaign.staff_email:
        return [campaign.staff_email]
    with_email = User.objects.filter(~Q(email=""), is_active=True).values_list("email", flat=True)
    return list(with_email.filter(campaigns=campaign)) or list(with_email.filter(is_superuser=True))
